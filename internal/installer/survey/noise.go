package survey

import (
	"math"
	"sync"

	"skewd/positioning/skewt"
)

// A range is clear, with normal noise of a size that is learned; or blocked, and too long by a skew-t error;
// or a blunder, such as a slip in typing.
const (
	blockedShare = 0.1
	blunderShare = 0.002
	// usualSigma is the noise expected of a clear range, in metres, and counts for as much as usualRanges spare ranges.
	usualSigma  = 0.06
	usualRanges = 3
	// usualOffset is the size expected of an antenna delay that was never calibrated, in metres.
	usualOffset = 0.3
)

var (
	blocked = skewt.Dist{Location: 0.1, Spread: 0.1, Shape: 1, Dof: 3}
	blunder = skewt.Dist{Spread: 2, Dof: 1}
)

// judge returns the log density of a range's error, and the chance that the range is clear.
func judge(residual, sigma float64) (logDensity, chanceClear float64) {
	z := residual / sigma
	ifClear := (1 - blockedShare - blunderShare) * math.Exp(-z*z/2) / (sigma * math.Sqrt(2*math.Pi))
	density := ifClear + outlierDensity(residual)
	return math.Log(density), ifClear / density
}

func exactOutlierDensity(residual float64) float64 {
	return blockedShare*blocked.Prob(residual) + blunderShare*blunder.Prob(residual)
}

// A search needs the density about 100,000 times, so it is tabulated for residuals up to tableReach metres.
const (
	tableReach = 10
	tableStep  = 0.005
)

var outlierTable = sync.OnceValue(func() []float64 {
	densities := make([]float64, 2*tableReach/tableStep+2)
	for i := range densities {
		densities[i] = exactOutlierDensity(float64(i)*tableStep - tableReach)
	}
	return densities
})

func outlierDensity(residual float64) float64 {
	if !(math.Abs(residual) < tableReach) {
		return exactOutlierDensity(residual)
	}
	whole, share := math.Modf((residual + tableReach) / tableStep)
	around := outlierTable()[int(whole):]
	return around[0] + share*(around[1]-around[0])
}

// logSigmaPrior is the scaled inverse chi-squared density of the noise, over log sigma and up to a constant.
func logSigmaPrior(sigma float64) float64 {
	ratio := usualSigma / sigma
	return usualRanges * (math.Log(ratio) - ratio*ratio/2)
}
