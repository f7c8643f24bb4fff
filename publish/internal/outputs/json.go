package outputs

import (
	"encoding/json"

	"skewd/positioning/obs"
	"skewd/publish/internal/trackfile"
)

// These types are written as a fix writes them: rounded, and null where unknown.
type (
	metres   float64
	degrees  float64
	jsonTime obs.Time
)

func (m metres) MarshalJSON() ([]byte, error) {
	return trackfile.AppendNumber(nil, float64(m), trackfile.MetreDecimals), nil
}

func (d degrees) MarshalJSON() ([]byte, error) {
	return trackfile.AppendNumber(nil, float64(d), trackfile.DegreeDecimals), nil
}

func (t jsonTime) MarshalText() ([]byte, error) { return trackfile.AppendTime(nil, obs.Time(t)), nil }

// encode marshals a payload. That cannot fail, as a payload's bare floats are finite.
func encode(payload any) []byte {
	text, _ := json.Marshal(payload)
	return text
}

func choose[T any](condition bool, yes, no T) T {
	if condition {
		return yes
	}
	return no
}
