package dwm1001

import (
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

// maxAnchors bounds a round. PANS ranges to 4 anchors and a TLV reply has room for 12.
const maxAnchors = 32

// reading is a range with the position that its anchor is configured with.
type reading struct {
	anchor string
	at     r3.Vec
	metres float64
}

// remindEvery is the number of rounds after which anchor positions are told again although they are unchanged.
// That bounds what is remembered, and informs a server that starts after the gateway that forwards to it.
const remindEvery = 100

// reporter emits rounds, each after the anchor positions that are news.
type reporter struct {
	told   map[string]r3.Vec
	rounds int
}

func (r *reporter) report(round []reading, emit wire.Emit) {
	if r.rounds == 0 {
		r.told = map[string]r3.Vec{}
	}
	r.rounds = (r.rounds + 1) % remindEvery
	trustOrigin := originIsSurveyed(round)
	ranges := make(obs.Ranges, len(round))
	for i, one := range round {
		ranges[i] = obs.Range{Anchor: one.anchor, Metres: one.metres}
		if at, told := r.told[one.anchor]; (!told || at != one.at) && (trustOrigin || one.at != r3.Vec{}) {
			r.told[one.anchor] = one.at
			emit(obs.Observation{Value: obs.Anchor{ID: one.anchor, Position: one.at}})
		}
	}
	emit(obs.Observation{Value: ranges})
}

// originIsSurveyed tells an anchor that stands at the origin from those that nobody has given a position,
// which all claim to.
func originIsSurveyed(round []reading) bool {
	claims := 0
	for _, one := range round {
		if one.at == (r3.Vec{}) {
			claims++
		}
	}
	return claims == 1 && len(round) > 1
}

// repeatsAnchor reports the mark of a line in which a stretch was sent twice.
func repeatsAnchor(round []reading) bool {
	for i, one := range round {
		for _, earlier := range round[:i] {
			if earlier.anchor == one.anchor {
				return true
			}
		}
	}
	return false
}
