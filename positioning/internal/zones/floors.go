package zones

import (
	"math"
)

// floorDwell is how long a tag must be on another floor before it counts, in seconds.
const floorDwell = 1.0

// storeys are a site's floors from the lowest up.
type storeys []Floor

// at returns the floor that holds z. The lowest takes everything beneath it.
func (s storeys) at(z float64) int {
	i := len(s) - 1
	for i > 0 && z < s[i].Z {
		i--
	}
	return i
}

// standing is the floor that one tag is on.
type standing struct {
	// floor is an index into the storeys, or −1 until it is known.
	floor int
	away  float64 // s
}

// step moves a tag up as soon as it is above a floor, but down only when it is well beneath one,
// because tags are often just above a floor and seldom just under a ceiling.
func (s storeys) step(st *standing, fix *Fix, dt float64) {
	z := fix.Position.Z
	seen := s.at(z)
	moved := seen > st.floor
	if seen < st.floor {
		surface := s[st.floor].Z
		moved = surface-z > min(marginsFor(math.Sqrt(fix.Covariance.ZZ)).far, (surface-s[st.floor-1].Z)/2)
	}
	if st.floor < 0 || hold(&st.away, moved && fix.Tracking, dt, floorDwell) {
		*st = standing{floor: seen}
	}
}
