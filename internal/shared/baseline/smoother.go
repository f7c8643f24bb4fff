package baseline

import (
	"slices"

	"skewd/positioning/skewt"
)

// Smooth is a baseline's counterpart of skewt.Smoother's, and returns the state at each step. Zero
// iterations means 30. The state keeps its length, and the steps have no Input.
func Smooth(method Method, iterations int, prior skewt.Normal, steps []skewt.Step) []skewt.Normal {
	standIns := startingStandIns(method, prior, steps)
	normal := slices.Clone(steps)
	for k := range normal {
		normal[k].Measurements = slices.Clone(steps[k].Measurements)
	}

	rts := skewt.Smoother{MaxIterations: 1}
	var states []skewt.Normal
	for range iterationLimit(method, iterations) {
		for k, step := range steps {
			for i, m := range step.Measurements {
				if states != nil {
					standIns[k][i].revise(method, states[k], m)
				}
				normal[k].Measurements[i] = standIns[k][i].replace(m)
			}
		}
		states = rts.Smooth(prior, normal).States
	}
	return states
}

// startingStandIns runs the filter for Gated, whose verdicts come from the innovations.
func startingStandIns(method Method, prior skewt.Normal, steps []skewt.Step) [][]standIn {
	standIns := make([][]standIn, len(steps))
	filter, x := Filter{Method: method}, prior.Clone()
	for k, step := range steps {
		if method == Gated {
			filter.kalman.Predict(x, step.Transition, step.ProcessNoise)
			filter.Update(x, step.Measurements)
			standIns[k] = slices.Clone(filter.standIns)
			continue
		}
		for _, m := range step.Measurements {
			standIns[k] = append(standIns[k], startingStandIn(m))
		}
	}
	return standIns
}
