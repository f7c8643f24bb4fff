package positioning

import (
	"math"

	"skewd/internal/shared/baseline"
	"skewd/positioning/skewt"
)

// updaters hold the working memory of the estimators.
type updaters struct {
	skewt    skewt.Filter
	baseline baseline.Filter
}

type updateFunc func(*updaters, skewt.Normal, []skewt.Measurement) skewt.Result

// estimator is one choice of filter.estimator. All but the adaptive one are textbook filters: they
// have one motion, fixed noise and no states for offsets, and they learn nothing.
type estimator struct {
	update  updateFunc
	motions []motion
	// noise is the error of a range; the adaptive estimator learns all of it but Dof.
	noise    skewt.Dist
	adaptive bool
	// warmStart takes the first weights from the innovations, where the paper takes 1.
	warmStart bool
	// memoryless solves each tick from the latest range to each anchor alone.
	memoryless bool
}

func withSkewT(tolerance float64) updateFunc {
	return func(u *updaters, x skewt.Normal, measurements []skewt.Measurement) skewt.Result {
		u.skewt.Tolerance = tolerance
		return u.skewt.Update(x, measurements)
	}
}

func withBaseline(method baseline.Method) updateFunc {
	return func(u *updaters, x skewt.Normal, measurements []skewt.Measurement) skewt.Result {
		u.baseline.Method, u.baseline.Tolerance = method, 0.01
		return u.baseline.Update(x, measurements)
	}
}

func constantVelocity(acceleration float64) []motion {
	return []motion{{level: acceleration, vertical: 0.6 * acceleration}}
}

func newEstimator(settings Filter) *estimator {
	// Each textbook setting is the best of a small search on the runs of docs/accuracy.md.
	e := &estimator{motions: constantVelocity(0.35)}
	normal := skewt.Dist{Spread: 0.2, Dof: math.Inf(1)}
	switch settings.Estimator {
	case "stf":
		e.update, e.noise = withSkewT(0), skewt.Dist{Location: -0.07, Spread: 0.07, Shape: 0.35, Dof: 3}
	case "stvbf":
		e.update, e.noise = withBaseline(baseline.STVBF), skewt.Dist{Location: -0.07, Spread: 0.12, Shape: 0.2, Dof: 3}
	case "student-t":
		e.update, e.noise = withBaseline(baseline.StudentT), skewt.Dist{Spread: 0.2, Dof: 4}
	case "gated-ekf":
		e.update, e.noise = withBaseline(baseline.Gated), normal
	case "least-squares":
		e.update, e.noise, e.memoryless = withSkewT(0.01), normal, true
	default:
		e = &estimator{update: withSkewT(0.3), motions: indoorMotions, noise: skewt.Dist{Dof: 4}, adaptive: true, warmStart: true}
	}
	if settings.Acceleration != nil {
		e.motions = constantVelocity(*settings.Acceleration)
	}
	e.noise = skewt.Dist{
		Location: pinned(settings.Location, e.noise.Location), Spread: pinned(settings.Spread, e.noise.Spread),
		Shape: pinned(settings.Shape, e.noise.Shape), Dof: pinned(settings.Dof, e.noise.Dof),
	}
	return e
}

// pinned returns the configured value if there is one.
func pinned(setting *float64, otherwise float64) float64 {
	if setting != nil {
		return *setting
	}
	return otherwise
}
