package skewt

// Measurement is one scalar y = cᵀx + e, whose error is independent of all others.
//
// It is ignored, and its Fit is all zeros, if it holds a NaN, its Dof is not positive, or its
// numbers are too large to square. A Spread under 1e-7 of the prior's standard deviation along Row
// is raised to that, because a float64 covariance cannot shrink further in one step and stay positive.
type Measurement struct {
	// Value is y.
	Value float64
	// Row is c. Zeros cost almost nothing, and those at the end may be left out.
	Row []float64
	// Noise is the distribution of e.
	Noise Dist
	// Weight is the λ to start from. Zero means 1, as in the paper. From 1, a gross outlier drags
	// the first iteration along and takes several more to undo; a small starting weight avoids that.
	Weight float64
}

// Fit is what the posterior says of one measurement.
type Fit struct {
	// Residual is y − μ − cᵀx at the posterior mean.
	Residual float64
	// Variance is the posterior variance of cᵀx.
	Variance float64
	// U is the posterior mean of u, so Shape·U is the one-sided part of the error.
	U float64
	// Weight is the posterior mean of λ: around 1 for an ordinary measurement, near 0 for an outlier.
	Weight float64
	// Bias and Precision describe the normal error that this one acted as: a Kalman filter that takes
	// e ~ N(Bias, 1/Precision) for each measurement reaches the same posterior. So an update found on
	// part of a state can be applied to all of it, or stored for an ordinary smoother.
	Bias, Precision float64
}

// Result describes one update.
type Result struct {
	// Fits has one element for each measurement, in their order.
	Fits []Fit
	// Iterations is how many were run. It is 0 if the state was left as it was, because no
	// measurement was usable or the arithmetic overflowed.
	Iterations int
}

// defaultIterations is what the paper finds to be enough.
const defaultIterations = 5

// Filter is the skew-t filter, STF. It holds settings and working memory but no estimate, so one
// Filter can serve many states of any lengths, one at a time. Once it has met its largest problem
// it allocates nothing. The zero value is ready to use. Do not copy a Filter that has been used.
type Filter struct {
	// MaxIterations bounds the iterations of an update. Zero means 5.
	MaxIterations int
	// Tolerance ends an update early, once an iteration changes no weight by more than this share of it.
	Tolerance float64

	problem problem
	motion  motion
	saved   Normal
	fits    []Fit
}

// Predict replaces x with the distribution of A x + w, where w ~ N(0, Q) and both matrices are n×n.
// A nil A is the identity and a nil Q is zero. If the result would overflow, x is left as it was.
func (f *Filter) Predict(x Normal, A, Q []float64) {
	x.checkShape()
	if A != nil && len(A) != len(x.Covariance) {
		panic("skewt: the transition of n states must have n×n elements")
	}
	f.motion.predict(&f.saved, x, Step{Transition: A, ProcessNoise: Q})
	if f.saved.sound() {
		x.set(f.saved)
	}
}

// Update replaces the prior x with its posterior given the measurements, of which there may be any
// number. The result's Fits are valid until f's next update.
func (f *Filter) Update(x Normal, measurements []Measurement) Result {
	result := f.Weigh(x, measurements)
	if result.Iterations == 0 {
		return result
	}
	f.saved.set(x)
	if f.problem.apply(x); !x.sound() {
		x.set(f.saved)
		return f.noResult()
	}
	return result
}

// Weigh is Update, but leaves x as it is. It serves a caller who applies the fits to a larger state.
func (f *Filter) Weigh(x Normal, measurements []Measurement) Result {
	x.checkShape()
	p := &f.problem
	f.fits = resized(f.fits, len(measurements))
	clear(f.fits)
	p.load(x, measurements)
	if len(p.errors) == 0 {
		return f.noResult()
	}

	iterations := 0
	for settled := false; !settled && iterations < iterationLimit(f.MaxIterations); iterations++ {
		p.updateJoint()
		settled = updateWeights(p.errors) <= f.Tolerance
	}
	if !report(f.fits, p.errors) {
		return f.noResult()
	}
	return Result{Fits: f.fits, Iterations: iterations}
}

func (f *Filter) noResult() Result {
	clear(f.fits)
	return Result{Fits: f.fits}
}

func iterationLimit(setting int) int {
	if setting <= 0 {
		return defaultIterations
	}
	return setting
}
