package zones

// A single margin cannot both report a crossing promptly and keep a tag that stands on the edge from flapping,
// because errors are correlated in time and reach 3σ every few minutes. So there are two: a tag that comes from
// well clear of the edge crosses at the near margin, and one that lingers has to pass the far margin to cross back.
const (
	nearSigmas = 1.645 // 95 % sure of the side
	farSigmas  = 5
	// The least margins, in metres, guard against a covariance that is too small.
	leastNear = 0.05
	leastFar  = 0.5

	defaultDwell = 0.4 // s
	// patience is how long a lingering tag must stay past the near margin to cross without reaching the far one, in seconds.
	patience = 30.0
	// slack absorbs the rounding in a sum of periods, in seconds.
	slack = 1e-6
)

// margins are distances beyond an edge, in metres.
type margins struct{ near, far float64 }

func marginsFor(sigma float64) margins {
	return margins{max(nearSigmas*sigma, leastNear), max(farSigmas*sigma, leastFar)}
}

// gate decides which side of a boundary a tag is on. The zero value is outside and well clear.
type gate struct {
	inside bool
	// lingering holds from a crossing until the tag has been well clear of the edge.
	lingering bool
	// These say for how long the tag has been past each margin, and well clear on its own side, in seconds.
	pastNear, pastFar, clear float64
}

// step takes the tag's depth inside the boundary, negative outside, dt seconds after the last step.
// Entry may have smaller margins than exit, so that a narrow zone can be entered.
func (g *gate) step(depth float64, entry, exit margins, dwell, dt float64) {
	across, needed := depth, entry
	if g.inside {
		across, needed = -depth, exit
	}
	pastNear := hold(&g.pastNear, across >= needed.near, dt, dwell)
	pastFar := hold(&g.pastFar, across >= needed.far, dt, dwell)
	if hold(&g.clear, -across >= exit.far, dt, defaultDwell) {
		g.lingering = false
	}
	if pastFar || pastNear && (!g.lingering || g.pastNear >= patience) {
		*g = gate{inside: !g.inside, lingering: true}
	}
}

// hold times a condition, and reports whether it has held without a break for long enough.
func hold(timer *float64, condition bool, dt, enough float64) bool {
	if !condition {
		*timer = 0
		return false
	}
	*timer += dt
	return *timer+slack >= enough
}
