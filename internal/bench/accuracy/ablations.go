package main

import (
	"maps"
	"slices"

	"skewd/internal/bench/runs"
	"skewd/positioning"
)

type overrides = map[string]float64

// ablations takes each mechanism out in turn, and refits nothing.
func (b *bench) ablations() error {
	const nothing, endless = 1e-4, 1e6
	var (
		skew      = overrides{"uwb.LeastShape": 0, "uwb.ShapeFactor": 0, "uwb.RoughnessFactor": 0}
		tails     = overrides{"uwb.Dof": endless}
		gate      = overrides{"uwb.MovingGate": endless, "uwb.RestingGate": endless}
		pathBias  = overrides{"uwb.PathFactor": nothing}
		tagBias   = overrides{"uwb.TagSigma": nothing, "uwb.TurnSigma": nothing}
		roughness = overrides{"uwb.RoughnessFactor": 0}
	)
	without := func(mechanisms ...overrides) runs.Method {
		all := overrides{}
		for _, m := range mechanisms {
			maps.Copy(all, m)
		}
		return b.tuned(all)
	}
	defaults, err := defaultParameters()
	if err != nil {
		return err
	}
	// steady makes one of the motion models a copy of the steady one.
	steady := func(model string) overrides {
		same := overrides{}
		for _, field := range []string{"Level", "Vertical", "LevelDecay", "VerticalDecay", "Turning"} {
			same["motion.Indoor."+model+"."+field] = defaults["motion.Indoor.1."+field]
		}
		return same
	}
	return b.compare("Without", []variant{
		{"Nothing", without()},
		{"The skew", without(skew)},
		{"The heavy tails", without(tails)},
		{"The distrust of links that read long", without(gate)},
		{"All three", without(skew, tails, gate)},
		{"The skew of a jittery link", without(roughness)},
		{"The paths' bias states", without(pathBias)},
		{"The tag's bias states", without(tagBias)},
		{"All bias states", without(pathBias, tagBias)},
		{"The rest model", without(steady("0"), overrides{"uwb.RestingGate": defaults["uwb.MovingGate"]}, roughness)},
		{"The manoeuvre model", without(steady("2"))},
		{"Turning noise", without(overrides{"motion.Indoor.1.Turning": 0, "motion.Indoor.2.Turning": 0})},
		{"The misfit's share of the covariance", without(overrides{"uwb.MisfitShare": 0})},
		{"Learning positions, offsets and slope", and(without(), pinSite)},
	})
}

func pinSite(c *positioning.Config) {
	zero := new(0.0)
	c.Anchors, c.Filter.Location, c.Filter.Slope = slices.Clone(c.Anchors), zero, zero
	for i := range c.Anchors {
		c.Anchors[i].Accuracy, c.Anchors[i].Offset = zero, zero
	}
}
