package survey

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/spatial/r3"
)

const (
	maxSteps = 60
	// settled is the step, in metres, at which a fit ends.
	settled = 5e-4
	// damping, in 1/m², holds still what the ranges leave free, and bounds the credit that a fit gets for being loose.
	damping = 1
)

// fit is one local best explanation of the ranges.
type fit struct {
	at layout
	// offset is how much too long every range reads, and sigma is the noise of a clear one.
	offset, sigma float64
	// clear is each link's chance of being clear, and so its weight.
	clear []float64
	// evidence is the log of the fit's probability, up to a constant, by Laplace's approximation.
	evidence float64
}

func (f *fit) clone() *fit {
	return &fit{at: slices.Clone(f.at), offset: f.offset, sigma: f.sigma, clear: slices.Clone(f.clear)}
}

func (f *fit) residual(l link) float64 { return l.metres - f.offset - f.at.distance(l.a, l.b) }

// fitter adjusts fits to a network. Its parameters are each anchor's x and y, each unknown z, and perhaps the offset.
type fitter struct {
	network
	// zIndex and offsetIndex are the places of parameters, or -1 for what is held.
	zIndex      []int
	offsetIndex int
	size        int
	// normal and gradient are the normal equations, of which only the upper triangle is filled.
	normal, gradient []float64
}

func newFitter(n network, withOffset bool) *fitter {
	t := &fitter{network: n, zIndex: slices.Repeat([]int{-1}, len(n.ids)), offsetIndex: -1, size: 2 * len(n.ids)}
	for _, anchor := range n.withoutHeight() {
		t.zIndex[anchor] = t.size
		t.size++
	}
	if withOffset {
		t.offsetIndex = t.size
		t.size++
	}
	t.normal, t.gradient = make([]float64, t.size*t.size), make([]float64, t.size)
	return t
}

// slopes returns the parameters that a link's length depends on, -1 for those that are held, and its derivatives.
func (t *fitter) slopes(at layout, l link) ([7]int, [7]float64) {
	u := r3.Sub(at[l.a], at[l.b])
	u = r3.Scale(1/max(length(u), 1e-9), u)
	return [7]int{2 * l.a, 2*l.a + 1, 2 * l.b, 2*l.b + 1, t.zIndex[l.a], t.zIndex[l.b], t.offsetIndex},
		[7]float64{u.X, u.Y, -u.X, -u.Y, u.Z, -u.Z, 1}
}

// linearise fills the normal equations about f.
func (t *fitter) linearise(f *fit) {
	clear(t.normal)
	clear(t.gradient)
	for k, l := range t.links {
		weight, residual := f.clear[k]/(f.sigma*f.sigma), f.residual(l)
		index, slope := t.slopes(f.at, l)
		for i, row := range index {
			if row < 0 {
				continue
			}
			t.gradient[row] += weight * slope[i] * residual
			for j := i; j < len(index); j++ {
				if index[j] >= 0 {
					t.normal[row*t.size+index[j]] += weight * slope[i] * slope[j]
				}
			}
		}
	}
	if i := t.offsetIndex; i >= 0 {
		t.normal[i*t.size+i] += 1 / (usualOffset * usualOffset)
		t.gradient[i] -= f.offset / (usualOffset * usualOffset)
	}
}

// factor replaces the normal matrix with its Cholesky factor, which damping makes sure of.
func (t *fitter) factor() blas64.Triangular {
	for i := range t.size {
		t.normal[i*t.size+i] += damping
	}
	factor, _ := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: t.size, Stride: t.size, Data: t.normal})
	return factor
}

func (t *fitter) weightedSquares(f *fit) float64 {
	sum := 0.0
	for k, l := range t.links {
		residual := f.residual(l)
		sum += f.clear[k] * residual * residual
	}
	pull := f.offset * f.sigma / usualOffset
	return sum + pull*pull
}

// step takes a Gauss-Newton step at the present weights, halved until it helps, and returns its size.
func (t *fitter) step(f *fit) float64 {
	t.linearise(f)
	lapack64.Potrs(t.factor(), blas64.General{Rows: t.size, Cols: 1, Stride: 1, Data: t.gradient})
	before, size := t.weightedSquares(f), max(slices.Max(t.gradient), -slices.Min(t.gradient))
	t.move(f, 1)
	for share := 0.5; t.weightedSquares(f) > before && size > settled; share /= 2 {
		t.move(f, -share)
		size /= 2
	}
	return size
}

func (t *fitter) move(f *fit, share float64) {
	for i := range f.at {
		f.at[i].X += share * t.gradient[2*i]
		f.at[i].Y += share * t.gradient[2*i+1]
		if z := t.zIndex[i]; z >= 0 {
			f.at[i].Z += share * t.gradient[z]
		}
	}
	if t.offsetIndex >= 0 {
		f.offset += share * t.gradient[t.offsetIndex]
	}
}

// leastSquares fits with the weights held.
func (t *fitter) leastSquares(f *fit) {
	for range maxSteps {
		if t.step(f) < 20*settled {
			return
		}
	}
}

// settle finds the nearest maximum of the likelihood by expectation maximisation, and weighs its evidence.
func (t *fitter) settle(f *fit) {
	for range maxSteps {
		before := f.sigma
		f.sigma = t.noise(f)
		t.reweigh(f)
		if t.step(f) < settled && math.Abs(f.sigma-before) < settled {
			break
		}
	}
	f.evidence = t.reweigh(f) + logSigmaPrior(f.sigma)
	t.linearise(f)
	factor := t.factor()
	for i := range t.size {
		f.evidence -= math.Log(factor.Data[i*t.size+i])
	}
	if t.offsetIndex >= 0 {
		f.evidence -= math.Log(usualOffset) + f.offset*f.offset/(2*usualOffset*usualOffset)
	}
}

// reweigh judges each link by its residual, and returns the log likelihood.
func (t *fitter) reweigh(f *fit) (logLikelihood float64) {
	for k, l := range t.links {
		var logDensity float64
		logDensity, f.clear[k] = judge(f.residual(l), f.sigma)
		logLikelihood += logDensity
	}
	return logLikelihood
}

// spare counts the clear ranges beyond those that any layout would fit exactly.
func (t *fitter) spare(f *fit) float64 {
	count := float64(t.rigidMotions() - t.size)
	for _, chance := range f.clear {
		count += chance
	}
	return max(count, 0)
}

func (t *fitter) noise(f *fit) float64 {
	return math.Sqrt((usualRanges*usualSigma*usualSigma + t.weightedSquares(f)) / (usualRanges + t.spare(f)))
}
