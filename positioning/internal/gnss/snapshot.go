package gnss

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
)

// A snapshot is the position that one epoch's pseudoranges give by weighted least squares, with no filter:
//
//	state     p, Earth-fixed, and the clock bias b
//	row       h = distance + troposphere + b,   H = [−u 1],   weight w = C/N0 as a share of the strongest
//	scatter   s² = Σ w r² / (n − 4),   r the residuals
//	sigma     σ² = s² tr (HᵀWH)⁻¹ₚ
//
// It starts tracks, and integrity.go checks them against it.

// neededSatellites fix a tag and its clock.
const neededSatellites = 4

// usualSatellites is as many as are worked on without allocating.
const usualSatellites = 64

type snapshot struct {
	at r3.Vec
	// scatter is s, in metres: zero if there is no satellite to spare, and infinite if there is no solution.
	// dilution is σ/s.
	scatter, dilution float64
	// worst is the satellite whose absence would help most.
	worst int
}

// equation is a satellite's row of H and its residual, each times √w.
type equation struct {
	H vec4
	r float64
}

// fit solves for the satellites from a first guess, which may be the Earth's centre.
func (p *Params) fit(satellites []satellite, from r3.Vec) snapshot {
	const rounds, linear = 12, 1000.0 // m; over such a step the distances are linear to 3 cm
	top, equations := p.strongest(satellites), make([]equation, 0, usualSatellites)
	for range rounds {
		var normal mat4
		var projected vec4
		equations = equations[:0]
		for i := range satellites {
			s := &satellites[i]
			path, root := s.motion.PathTo(from), math.Exp(math.Ln10/20*min(p.strengthOf(s)-top, 0))
			e := equation{
				H: vec4{-root * path.Toward.X, -root * path.Toward.Y, -root * path.Toward.Z, root},
				r: root * (s.Pseudorange - path.Range - roughTroposphere(from, path.Toward)),
			}
			for j := range normal {
				normal[j].addScaled(e.H[j], &e.H)
			}
			projected.addScaled(e.r, &e.H)
			equations = append(equations, e)
		}
		if !normal.invert() {
			break
		}
		step := normal.times(&projected)
		move := r3.Vec{X: step[0], Y: step[1], Z: step[2]}
		if from = r3.Add(from, move); num.Norm(move) < linear {
			return assess(from, equations, &step, &normal)
		}
	}
	return snapshot{scatter: math.Inf(1), worst: len(satellites) - 1}
}

// assess describes a solution by the residuals that its last step leaves.
func assess(at r3.Vec, equations []equation, step *vec4, inverse *mat4) snapshot {
	s := snapshot{at: at, dilution: math.Sqrt(inverse[0][0] + inverse[1][1] + inverse[2][2])}
	var squares, most float64
	for i := range equations {
		e := &equations[i]
		square, spread := num.Sq(e.r-e.H.dot(step)), inverse.times(&e.H)
		if gain := square / max(1-e.H.dot(&spread), 1e-6); gain > most {
			s.worst, most = i, gain
		}
		squares += square
	}
	if spare := len(equations) - neededSatellites; spare > 0 {
		s.scatter = math.Sqrt(squares / float64(spare))
	}
	return s
}

// roughTroposphere is the delay at sea level to within a few metres, or zero from the Earth's centre.
func roughTroposphere(from, toward r3.Vec) float64 {
	const zenith, curvature = 2.4, 0.02 // m; as a sine of elevation
	if from == (r3.Vec{}) {
		return 0
	}
	return zenith / (max(r3.Dot(from, toward)/num.Norm(from), 0) + curvature)
}

// consensus finds the satellites that agree on a place on the Earth, or none. guess may be zero.
func (p *Params) consensus(satellites []satellite, guess r3.Vec) (snapshot, []satellite) {
	if len(satellites) < neededSatellites {
		return snapshot{}, nil
	}
	s := p.fit(satellites, guess)
	if s.sound(p.Integrity.WorstScatter) {
		return s, satellites
	}
	// Weak signals may be locked to nothing, and among enough of those a few always agree.
	if p.strongest(satellites) < p.Integrity.WeakStrength {
		return snapshot{}, nil
	}
	best, agreeing := snapshot{}, []satellite(nil)
	try := func(some []satellite, least int) {
		if s, kept := p.exclude(some, least, guess); len(kept) > len(agreeing) {
			best, agreeing = s, kept
		}
	}
	// With one satellite to spare a fault shows, but not whose it is, unless the guess is good.
	const checkable = neededSatellites + 1
	try(slices.Clone(satellites), checkable)
	if near := consistentWith(satellites, guess, roughSigma); 2*len(near) > len(satellites) {
		try(near, neededSatellites)
	}
	// A constellation with a wrong time may outnumber the rest.
	for i := range constellations {
		of := func(s satellite) bool { return constellationOf(s.Satellite) == i }
		if slices.ContainsFunc(satellites, of) {
			try(slices.DeleteFunc(slices.Clone(satellites), of), checkable)
		}
	}
	return best, agreeing
}

func (s snapshot) sound(scatter float64) bool {
	return s.scatter < scatter && onEarth(geo.FromECEF(s.at))
}

// exclude deletes satellites, worst first, until the rest agree closely. It keeps at least so many, and one to spare
// for each that it deletes: otherwise a few would agree by chance.
func (p *Params) exclude(satellites []satellite, least int, from r3.Vec) (snapshot, []satellite) {
	for least = max(least, (len(satellites)+neededSatellites+1)/2); len(satellites) >= least; {
		s := p.fit(satellites, from)
		if s.sound(p.Integrity.WideScatter) {
			return s, satellites
		}
		satellites = slices.Delete(satellites, s.worst, s.worst+1)
	}
	return snapshot{}, nil
}

// consistentWith copies the satellites that agree on the clock to within so many metres, if the receiver is at a place.
func consistentWith(satellites []satellite, at r3.Vec, within float64) []satellite {
	bias := func(s satellite) float64 { return s.Pseudorange - s.motion.PathTo(at).Range }
	biases := make([]float64, len(satellites))
	for i, s := range satellites {
		biases[i] = bias(s)
	}
	clock := num.Median(biases)
	return slices.DeleteFunc(slices.Clone(satellites), func(s satellite) bool { return math.Abs(bias(s)-clock) > within })
}
