package survey

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/spelling"
)

// ErrFrame is wrapped by the errors about the anchors asked for as the frame.
var ErrFrame = errors.New("cannot use that frame")

// orient moves the anchors into the frame of those that were asked for, completed with the first that stand well clear of them.
func (r *Result) orient(asked []string) error {
	const leastClearance = 0.1 // m
	var frame [3]int
	at := make([]r3.Vec, len(r.Anchors))
	for i, a := range r.Anchors {
		at[i] = a.At
	}
	for role := range frame {
		// The anchors so far are at the origin and on the x axis.
		clearance := make([]float64, len(at))
		for i, p := range at {
			clearance[i] = [...]float64{1, math.Hypot(p.X, p.Y), math.Abs(p.Y)}[role]
		}
		enough := slices.Max(clearance) / 5
		if frame[role] = slices.IndexFunc(clearance, func(c float64) bool { return c >= enough }); role < len(asked) {
			if frame[role] = r.index(asked[role]); frame[role] < 0 {
				return fmt.Errorf("%w: the walk does not place %s", ErrFrame, asked[role])
			} else if clearance[frame[role]] < leastClearance {
				return fmt.Errorf("%w: %s are in a line or at one spot", ErrFrame, spelling.List(asked[:role+1]))
			}
		}
		r.Frame[role] = r.Anchors[frame[role]].ID
		geo.Orient(at, frame[0], frame[1], frame[2])
	}
	for i, p := range at {
		r.Anchors[i].At = p
	}
	return nil
}
