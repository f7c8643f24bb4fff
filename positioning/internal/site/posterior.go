package site

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
)

// posterior is the joint uncertainty of the anchors that were last estimated together.
type posterior struct {
	common
	// free is how many nodes have columns.
	free int
	// taped and uncalibrated are those grades' probabilities.
	taped, uncalibrated float64

	// parts are the grades that matter. They make the covariance when it is first asked for.
	parts      []part
	mean       []float64
	covariance *mat.SymDense
}

type part struct {
	grade
	// share is its posterior probability, and belief its weight in the mean.
	cost, share, belief float64
	// margin is what it must gain for its freedom to be used.
	margin float64
	step   []float64
	// factor is the Cholesky factor of the posterior precision.
	factor blas64.Triangular
}

// solve steps to the posterior mean, and sets the cost.
func (f *fit) solve() {
	e, values := &f.normal, f.values()
	parts, least := f.grades(), math.Inf(1)
	b := make([]float64, e.n)
	for k := range parts {
		p := &parts[k]
		A := blas64.Symmetric{Uplo: blas.Upper, N: e.n, Stride: e.n, Data: e.matrix()}
		priors := f.prior(p.grade)
		for i, prior := range priors {
			for j := range i + 1 {
				A.Data[j*e.n+i] = e.H[i*e.n+j]
			}
			precision, miss := 1/num.Sq(prior.sigma), prior.mean-*values[i]
			A.Data[i*e.n+i] += precision
			b[i] = e.g[i] + precision*miss
			p.cost += precision*miss*miss/2 + math.Log(prior.sigma)
		}
		var ok bool
		if p.factor, ok = lapack64.Potrf(A); !ok {
			p.cost = math.Inf(1)
			continue
		}
		p.step = slices.Clone(b)
		step := blas64.Vector{N: e.n, Inc: 1, Data: p.step}
		blas64.Trsv(blas.Trans, p.factor, step)
		blas64.Trsv(blas.NoTrans, p.factor, step)
		var change float64 // in the ranges' cost
		for i, step := range p.step {
			p.cost += math.Log(p.factor.Data[i*e.n+i]) - step*b[i]/2
			change += step*(b[i]-step/num.Sq(priors[i].sigma))/2 - step*e.g[i]
		}
		// A better fit would also shrink the spread, which the quadratic holds fixed.
		n := e.freedom + priorRanges
		if shrunk := max(1+2*change/n, num.Sq(f.leastSpread/f.likelihood().spread), 0.05); change < 0 {
			p.cost += n/2*(math.Log(shrunk)-1+(1+2*change/n)/shrunk) - change
		}
		p.margin = f.margin(p, priors, values, f.Spread*math.Sqrt(num.Clamp(1+2*change/n, 0.05, 1)))
		least = min(least, p.cost+p.margin)
	}
	if f.cost, f.posterior = least+e.cost+f.excluded+f.penalty(), nil; !num.Finite(f.cost) {
		f.cost = math.Inf(1)
		return
	}
	f.posterior = mixture(parts, least, &e.discarded)
	f.posterior.free = f.free
	f.step(values, f.posterior.mean)
}

// margin is what a grade must gain before its step is taken. spread is the ranges' after that step, in metres.
func (f *fit) margin(p *part, priors []normal, values []*float64, spread float64) float64 {
	e, rough := &f.normal, num.Indicator(p.taped || p.uncalibrated)
	shortWalk := shortWalkCost * max(1-e.places/f.params.LongWalk, 0)
	stillWide := wideCost * e.places * math.Log(max(spread/(wideSpread*f.leastSpread), 1))
	margin := rough * (shortWalk + f.implausibility(priors, values, p.step) + stillWide)
	roughness := choose(f.settings.calibrating, 0, rough+num.Indicator(p.taped && p.uncalibrated)/2)
	margin += f.params.GradeMargin * e.freedom * (roughness + num.Indicator(p.scaled))
	// Over a few steps, a large scale can pass for two blocked anchors.
	return margin + shortWalk*math.Pow((f.Scale+p.step[4*f.free+scaleColumn])/(2*wrongScale), 6)
}

// implausibility is a cost for anchors that scatter far more than their grade has it. Gaussian tails alone would let
// a rough grade swallow two blocked anchors.
func (f *fit) implausibility(priors []normal, values []*float64, step []float64) float64 {
	const usual, steepness = 2, 5
	var level, offsets float64
	for i := range 4 * f.free {
		z := (*values[i] + step[i] - priors[i].mean) / priors[i].sigma
		if i%4 == 3 {
			offsets += z * z
		} else {
			level += z * z
		}
	}
	return steepness * (max(level-2*usual*float64(f.free), 0) + max(offsets-usual*float64(f.free), 0))
}

// mixture weighs the grades. The margin holds the mean back, but is no ground for a smaller covariance. For that
// the probabilities' square roots are taken: a 95 % ellipse must reach well into a rough grade that has only 25 %.
func mixture(parts []part, leastCost float64, discarded *[][]float64) *posterior {
	post, likeliest := &posterior{}, slices.MinFunc(parts, func(a, b part) int { return cmp.Compare(a.cost, b.cost) }).cost
	var shares, beliefs float64
	for _, p := range parts {
		if p.share, p.belief = math.Exp((likeliest-p.cost)/2), math.Exp(leastCost-p.cost-p.margin); max(p.share, p.belief) > 1e-3 {
			post.parts, shares, beliefs = append(post.parts, p), shares+p.share, beliefs+p.belief
		} else {
			*discarded = append(*discarded, p.factor.Data)
		}
	}
	post.mean = make([]float64, len(post.parts[0].step))
	for k := range post.parts {
		p := &post.parts[k]
		p.share, p.belief = p.share/shares, p.belief/beliefs
		floats.AddScaled(post.mean, p.belief, p.step)
		post.taped += p.belief * num.Indicator(p.taped)
		post.uncalibrated += p.belief * num.Indicator(p.uncalibrated)
	}
	return post
}

func (f *fit) step(values []*float64, step []float64) {
	f.moved = floats.Norm(step[:4*f.free+1], math.Inf(1))
	scale := min(longestStep/f.moved, 1)
	for i, value := range values {
		*value += scale * step[i]
	}
	f.Scale = num.Clamp(f.Scale, -0.3, 0.3)
	for i := range f.free {
		if at, _ := f.listedAt(i); f.pinned(i) {
			f.nodes[i].Position = at
		}
	}
}

// covariance returns the mixture's.
func (f *fit) covariance() *mat.SymDense {
	post := f.posterior
	if post.covariance != nil {
		return post.covariance
	}
	n := len(post.mean)
	post.covariance = mat.NewSymDense(n, nil)
	var own mat.SymDense
	for k := range post.parts {
		p := &post.parts[k]
		inverse, _ := lapack64.Potri(p.factor) // Potrf has succeeded
		own.SetRawSymmetric(inverse)
		floats.Sub(p.step, post.mean)
		own.SymRankOne(&own, 1, mat.NewVecDense(n, p.step))
		own.ScaleSym(p.share, &own)
		post.covariance.AddSym(post.covariance, &own)
		p.factor, p.step = blas64.Triangular{}, nil
	}
	column := 4*f.free + offsetColumn
	withOffset := mat.NewVecDense(n, mat.Col(nil, column, post.covariance))
	post.covariance.SymRankOne(post.covariance, (f.params.OffsetDoubt-1)/withOffset.AtVec(column), withOffset)
	if f.floating() {
		f.removeRigidMotion(post.covariance)
	}
	return post.covariance
}

// removeRigidMotion projects the shifts and the turn of all placed nodes together out of a covariance.
func (f *fit) removeRigidMotion(covariance *mat.SymDense) {
	n := covariance.SymmetricDim()
	centre, _ := geo.Scatter(f.placedPositions())
	motions := mat.NewDense(3, n, nil)
	for i, node := range f.nodes[:f.free] {
		if node.Placed {
			motions.Set(0, 4*i, 1)
			motions.Set(1, 4*i+1, 1)
			motions.Set(2, 4*i, centre.Y-node.Position.Y)
			motions.Set(2, 4*i+1, node.Position.X-centre.X)
		}
	}
	// The three are orthogonal, so C ← (I − mmᵀ) C (I − mmᵀ) for each in turn.
	var Cm mat.VecDense
	for k := range 3 {
		m := mat.VecDenseCopyOf(motions.RowView(k))
		m.ScaleVec(1/max(m.Norm(2), 1e-9), m)
		Cm.MulVec(covariance, m)
		Cm.AddScaledVec(&Cm, -mat.Dot(m, &Cm)/2, m)
		covariance.RankTwo(covariance, -1, m, &Cm)
	}
}

func (f *fit) placedPositions() (points []r3.Vec) {
	for _, n := range f.nodes {
		if n.Placed {
			points = append(points, n.Position)
		}
	}
	return points
}

// uncertainty is the standard deviation of a node's position along its least certain level axis, and that axis's angle.
func (f *fit) uncertainty(node int) (sigma, angle float64) {
	c := f.covariance()
	sigma, _, angle = geo.Covariance{XX: c.At(4*node, 4*node), XY: c.At(4*node, 4*node+1), YY: c.At(4*node+1, 4*node+1)}.Ellipse()
	return sigma, angle
}
