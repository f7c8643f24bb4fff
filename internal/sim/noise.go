package sim

import (
	"math"
	"math/rand/v2"

	"skewd/positioning/obs"
)

// Noise is the error of a range, apart from walls. Lengths are metres.
type Noise struct {
	// Sigma is the standard deviation of the part that is new in every range.
	Sigma float64 `json:"sigma"`
	// Skew is the mean of an exponential excess path that is new in every range.
	Skew float64 `json:"skew"`
	// Bias is the standard deviation of the constant offset of each anchor and each tag.
	Bias float64 `json:"bias"`
	// Drift is the standard deviation of each link's slow error.
	Drift float64 `json:"drift"`
	// Memory is the correlation time of the drift and of a wall's excess path, in seconds.
	Memory float64 `json:"memory"`
	// Outliers is the share of ranges that are wrong by metres, and Loss the share that go unanswered.
	Outliers float64 `json:"outliers"`
	Loss     float64 `json:"loss"`
}

// TypicalNoise resembles DW1000 radios indoors that nobody has calibrated.
func TypicalNoise() Noise {
	return Noise{Sigma: 0.04, Skew: 0.03, Bias: 0.05, Drift: 0.04, Memory: 3, Outliers: 0.002, Loss: 0.02}
}

const (
	// wallSpread is the standard deviation of the logarithm of a wall's excess path.
	wallSpread = 0.4
	// An outlier is off by 1 m plus an exponential with this mean, and this share of them are short.
	outlierScale  = 3.0
	shortOutliers = 0.2
)

// link is the slow state between one tag and one anchor: two Gauss-Markov processes of unit variance.
type link struct {
	updated     obs.Time
	drift, wall float64
}

func (n *Noise) advance(l *link, now obs.Time, random *rand.Rand) {
	keep := 0.0
	if l.updated != 0 && n.Memory > 0 {
		keep = math.Exp(-now.Sub(l.updated).Seconds() / n.Memory)
	}
	renew := math.Sqrt(1 - keep*keep)
	*l = link{now, keep*l.drift + renew*random.NormFloat64(), keep*l.wall + renew*random.NormFloat64()}
}

// draw returns the error of a range whose walls add wallExcess on average.
func (n *Noise) draw(l *link, wallExcess float64, random *rand.Rand) float64 {
	e := n.Sigma*random.NormFloat64() + n.Skew*random.ExpFloat64() + n.Drift*l.drift
	if wallExcess > 0 {
		slow := math.Exp(wallSpread*l.wall - wallSpread*wallSpread/2)
		e += wallExcess * (0.85*slow + 0.15*random.ExpFloat64())
	}
	if random.Float64() < n.Outliers {
		size := 1 + outlierScale*random.ExpFloat64()
		if random.Float64() < shortOutliers {
			size = -size
		}
		e += size
	}
	return e
}

func (n *Noise) offset(given *float64, random *rand.Rand) float64 {
	drawn := n.Bias * random.NormFloat64() // drawn either way, so that pinning one offset changes no other
	if given != nil {
		return *given
	}
	return drawn
}
