package positioning

import (
	"encoding/json"
	"fmt"

	"skewd/positioning/internal/gnss"
	"skewd/positioning/internal/site"
)

// saved is the stored form of what an engine has learned.
type saved struct {
	site.Saved
	Sky gnss.Saved `json:"sky,omitzero"`
}

// Save returns what has been learned of the site, for Restore in this or any later release.
func (e *Engine) Save() ([]byte, error) {
	return json.Marshal(saved{e.site.Save(), e.sky.Save()})
}

// Restore takes up what an earlier engine learned. It ignores values that are out of bounds, and anchors that have moved.
func (e *Engine) Restore(data []byte) error {
	var s saved
	if err := json.Unmarshal(data, &s); err != nil {
		return fmt.Errorf("reading what was learned: %w", err)
	}
	e.sky.Restore(s.Sky)
	e.site.Restore(s.Saved)
	return nil
}
