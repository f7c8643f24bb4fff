package daemon

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"skewd/internal/shared/host"
)

const (
	stateName    = "state.json"
	stateVersion = 1
)

type savedState struct {
	Version int             `json:"version"`
	Learned json.RawMessage `json:"learned"`
}

// stateFile keeps what the tracker has learned of a site across restarts.
type stateFile struct {
	path string
	// saved is what the disk holds, so that an idle site causes no writes.
	saved json.RawMessage
}

// stateIn returns the state file of a folder, which need not exist yet.
func stateIn(dir string) *stateFile { return &stateFile{path: filepath.Join(dir, stateName)} }

// Load passes what was saved, if anything, to restore, and returns it too. A file that cannot be used is
// renamed, so that the next save does not destroy it; the error then says where it went.
func (f *stateFile) Load(restore func(json.RawMessage) error) (json.RawMessage, error) {
	data, err := os.ReadFile(f.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var saved savedState
	if err == nil {
		err = json.Unmarshal(data, &saved)
	}
	suffix := ".damaged"
	switch {
	case err != nil:
	case saved.Version > stateVersion:
		err, suffix = fmt.Errorf("it has format %d, from a newer skewd", saved.Version), fmt.Sprintf(".v%d", saved.Version)
	case saved.Version < 1 || len(saved.Learned) == 0:
		err = errors.New("it is not a skewd state file")
	default:
		err = restore(saved.Learned)
	}
	if err == nil {
		f.saved = saved.Learned
		return saved.Learned, nil
	}
	if renameErr := os.Rename(f.path, f.path+suffix); renameErr != nil {
		return nil, fmt.Errorf("%s cannot be used (%w) or set aside (%w)", f.path, err, renameErr)
	}
	return nil, fmt.Errorf("%s was set aside as %s: %w", f.path, stateName+suffix, err)
}

// Save replaces the file in one step, so that a power loss leaves the old one or the new.
func (f *stateFile) Save(learned json.RawMessage) error {
	if bytes.Equal(learned, f.saved) {
		return nil
	}
	data, err := json.Marshal(savedState{stateVersion, learned})
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(f.path), 0o750); err != nil {
		return err
	}
	if err := host.ReplaceFile(f.path, append(data, '\n'), 0o640); err != nil {
		return err
	}
	f.saved = learned
	return nil
}
