package baseline

import "skewd/positioning/skewt"

// Filter is a baseline's counterpart of skewt.Filter.
type Filter struct {
	Method Method
	// MaxIterations bounds the variational iterations. Zero means 30.
	MaxIterations int
	// Tolerance ends them once no weight changes by more than this share, and no δu by more spreads.
	Tolerance float64

	kalman           skewt.Filter
	prior, posterior skewt.Normal
	standIns         []standIn
	normal           []skewt.Measurement
}

// Update replaces the prior x with its posterior. The result's Fits are valid until the next update.
// A measurement that the gate discards has Weight and Precision 0.
func (f *Filter) Update(x skewt.Normal, measurements []skewt.Measurement) skewt.Result {
	set(&f.prior, x)
	f.standIns = f.standIns[:0]
	for _, m := range measurements {
		f.standIns = append(f.standIns, startingStandIn(m))
	}
	if f.Method == Gated {
		f.revise(x, measurements)
	}

	var result skewt.Result
	limit := iterationLimit(f.Method, f.MaxIterations)
	for settled := false; !settled && result.Iterations < limit; result.Iterations++ {
		copy(x.Mean, f.prior.Mean)
		copy(x.Covariance, f.prior.Covariance)
		f.normal = f.normal[:0]
		for i, m := range measurements {
			f.normal = append(f.normal, f.standIns[i].replace(m))
		}
		result.Fits = f.kalman.Update(x, f.normal).Fits
		settled = f.Method == Gated || f.revise(x, measurements) <= f.Tolerance
	}

	for i, m := range measurements {
		fit := &result.Fits[i]
		fit.Residual, fit.Variance = residual(x, m)
		fit.U, fit.Weight = f.standIns[i].u, f.standIns[i].lambda
	}
	return result
}

// Weigh is Update, but leaves x as it is.
func (f *Filter) Weigh(x skewt.Normal, measurements []skewt.Measurement) skewt.Result {
	set(&f.posterior, x)
	return f.Update(f.posterior, measurements)
}

func set(x *skewt.Normal, from skewt.Normal) {
	x.Mean, x.Covariance = append(x.Mean[:0], from.Mean...), append(x.Covariance[:0], from.Covariance...)
}

func (f *Filter) revise(x skewt.Normal, measurements []skewt.Measurement) (change float64) {
	for i, m := range measurements {
		change = max(change, f.standIns[i].revise(f.Method, x, m))
	}
	return change
}
