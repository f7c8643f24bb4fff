package calibrate

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
)

const (
	// knotSpacing is in seconds. A straight line this long strays 1 cm from a turn at 2 m/s².
	knotSpacing = 0.2
	// bandwidth is the reach of the normal matrix: one coordinate of three knots in a row.
	bandwidth = 6
	// damping, in 1/m², keeps a knot that nothing determines where it is, and longestStep bounds its move in metres.
	damping, longestStep = 0.05, 0.3
)

// path is a tag's unknown positions over a stretch: straight lines between evenly spaced knots.
// Each range touches two knots and each bend three, so its normal matrix is a narrow band.
type path struct {
	// knots holds x, y and z by turns.
	knots []float64
	// level says that z is known.
	level bool
	// factor is U of the normal matrix UᵀU.
	factor blas64.TriangularBand
}

// newPath puts each knot at the next reading's position.
func newPath(readings []reading, level bool) *path {
	p := &path{level: level}
	next, last := 0, len(readings)-1
	for k := range int(readings[last].seconds/knotSpacing) + 2 {
		for next < last && readings[next].seconds < float64(k)*knotSpacing {
			next++
		}
		at := readings[next].at
		p.knots = append(p.knots, at.X, at.Y, at.Z)
	}
	p.place(readings)
	return p
}

// between returns the index of the knot before a time, and the share of the way to the next.
func between(seconds float64) (first int, share float64) {
	knot := int(seconds / knotSpacing)
	return 3 * knot, seconds/knotSpacing - float64(knot)
}

func (p *path) place(readings []reading) {
	for i := range readings {
		first, share := between(readings[i].seconds)
		readings[i].at = r3.Add(r3.Scale(1-share, geo.Vec([3]float64(p.knots[first:]))), r3.Scale(share, geo.Vec([3]float64(p.knots[first+3:]))))
	}
}

// gradient turns a range's gradient with respect to the position into one with respect to the knots.
func (p *path) gradient(seconds float64, byPosition r3.Vec) (byKnots [6]term) {
	if p.level {
		byPosition.Z = 0
	}
	first, share := between(seconds)
	for axis, value := range geo.Array(byPosition) {
		byKnots[axis], byKnots[3+axis] = term{first + axis, (1 - share) * value}, term{first + 3 + axis, share * value}
	}
	return byKnots
}

// agility is the precision of a path's second differences in 1/m², horizontally and vertically.
type agility [2]float64

// agilityOf is that of a velocity with a random walk in m/s per √s.
func agilityOf(walk float64) float64 {
	return 1 / (walk * walk * knotSpacing * knotSpacing * knotSpacing)
}

// eachBend visits the second differences of the free coordinates. kind is an index into an agility.
func (p *path) eachBend(visit func(gradient [3]term, bend float64, kind int)) {
	for i := 0; i+6 < len(p.knots); i++ {
		if kind := i % 3 / 2; kind == 0 || !p.level {
			visit([3]term{{i, 1}, {i + 3, -2}, {i + 6, 1}}, p.knots[i]-2*p.knots[i+3]+p.knots[i+6], kind)
		}
	}
}

// band is the upper half of a symmetric band matrix.
type band []float64

func (b band) at(i, j int) *float64 { return &b[min(i, j)*bandwidth+max(i, j)] }

func (b band) quadratic(gradient []term) (sum float64) {
	for _, s := range gradient {
		for _, t := range gradient {
			sum += s.value * t.value * *b.at(s.index, t.index)
		}
	}
	return sum
}

// equations are the normal equations of a path's knots.
type equations struct {
	matrix band
	right  []float64
}

// equations returns those of the motion alone.
func (p *path) equations(a agility) equations {
	e := equations{matrix: make(band, len(p.knots)*(bandwidth+1)), right: make([]float64, len(p.knots))}
	for i := range p.knots {
		*e.matrix.at(i, i) = damping
	}
	p.eachBend(func(gradient [3]term, bend float64, kind int) { e.add(gradient[:], -bend, a[kind]) })
	return e
}

// add takes a gradient whose indices rise.
func (e equations) add(gradient []term, residual, weight float64) {
	for i, s := range gradient {
		e.right[s.index] += weight * s.value * residual
		for _, t := range gradient[i:] {
			*e.matrix.at(s.index, t.index) += weight * s.value * t.value
		}
	}
}

func (p *path) factorise(e equations) (ok bool) {
	p.factor, ok = lapack64.Pbtrf(blas64.SymmetricBand{Uplo: blas.Upper, N: len(p.knots), K: bandwidth, Stride: bandwidth + 1, Data: e.matrix})
	return ok
}

// move takes a Gauss–Newton step with the last factor. It overwrites right.
func (p *path) move(right []float64) {
	lapack64.Pbtrs(p.factor, blas64.General{Rows: len(right), Cols: 1, Stride: 1, Data: right})
	for i, step := range right {
		p.knots[i] += math.Copysign(min(math.Abs(step), longestStep), step)
	}
}

// covariance returns the band of the normal matrix's inverse, by Takahashi's recurrence.
func (p *path) covariance() band {
	n, U := len(p.knots), band(p.factor.Data)
	inverse := make(band, len(U))
	for i := n - 1; i >= 0; i-- {
		last, pivot := min(i+bandwidth, n-1), *U.at(i, i)
		for j := last; j >= i; j-- {
			var sum float64
			if j == i {
				sum = 1 / pivot
			}
			for k := i + 1; k <= last; k++ {
				sum -= *U.at(i, k) * *inverse.at(k, j)
			}
			*inverse.at(i, j) = sum / pivot
		}
	}
	return inverse
}
