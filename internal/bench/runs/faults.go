package runs

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/positioning"
	"skewd/positioning/obs"
)

// Fault is a way in which people describe a site badly.
type Fault struct {
	Name string
	// Fewest is the least number of anchors with which it is tried.
	Fewest int
	spoil  []func(*Run, *rand.Rand)
}

// Faults are a tape good to 0.15 m, radios that read up to 0.6 m long, both of those, one anchor 1 m off, and two IDs swapped.
func Faults() []Fault {
	return []Fault{
		{"tape", 4, []func(*Run, *rand.Rand){tape}},
		{"delays", 4, []func(*Run, *rand.Rand){delays}},
		{"both", 4, []func(*Run, *rand.Rand){tape, delays}},
		{"moved", 5, []func(*Run, *rand.Rand){moved}},
		{"swapped", 6, []func(*Run, *rand.Rand){swapped}},
	}
}

// With returns a copy of the run with a seeded draw of a fault.
func (r *Run) With(f Fault, seed uint64) *Run {
	spoilt := *r
	spoilt.Site.Anchors = slices.Clone(r.Site.Anchors)
	random := rand.New(rand.NewPCG(seed, uint64(len(r.Observations))))
	for _, spoil := range f.spoil {
		spoil(&spoilt, random)
	}
	return &spoilt
}

func tape(r *Run, random *rand.Rand) {
	const level, height = 0.15, 0.05 // m
	truth := slices.Clone(r.Site.Anchors)
	for i := range r.Site.Anchors {
		p := &r.Site.Anchors[i].Position
		p.X, p.Y, p.Z = p.X+level*random.NormFloat64(), p.Y+level*random.NormFloat64(), p.Z+height*random.NormFloat64()
	}
	// No range could reveal a rigid motion, so that part is taken out.
	align(r.Site.Anchors, truth, false)
}

func delays(r *Run, random *rand.Rand) {
	extra := map[string]float64{}
	for _, a := range r.Site.Anchors {
		extra[a.ID] = 0.6 * random.Float64()
	}
	r.Observations = slices.Clone(r.Observations)
	for i, o := range r.Observations {
		round, _ := o.Value.(obs.Ranges)
		round = slices.Clone(round)
		for k := range round {
			round[k].Metres += extra[round[k].Anchor]
		}
		r.Observations[i].Value = round
	}
}

func moved(r *Run, random *rand.Rand) {
	p := &r.Site.Anchors[random.IntN(len(r.Site.Anchors))].Position
	sin, cos := math.Sincos(2 * math.Pi * random.Float64())
	p.X, p.Y = p.X+cos, p.Y+sin
}

func swapped(r *Run, random *rand.Rand) {
	a, order := r.Site.Anchors, random.Perm(len(r.Site.Anchors))
	a[order[0]].ID, a[order[1]].ID = a[order[1]].ID, a[order[0]].ID
}

// align lays anchors on others in the plane, and returns the RMS distance left there.
func align(anchors, onto []positioning.Anchor, mayMirror bool) (rms float64) {
	var from, to []r3.Vec
	for i := range anchors {
		from, to = append(from, anchors[i].Position), append(to, onto[i].Position)
	}
	move := geo.Align(from, to, mayMirror)
	for i := range anchors {
		anchors[i].Position = move(from[i])
		rms += num.Sq(anchors[i].Position.X-to[i].X) + num.Sq(anchors[i].Position.Y-to[i].Y)
	}
	return math.Sqrt(rms / float64(len(anchors)))
}

// Walked returns a copy of the run whose anchors were placed from its ranges and their heights alone, and their RMS error in metres.
func (r *Run) Walked(m Method) (*Run, float64, error) {
	blind, walked := r.Site, *r
	blind.Anchors, walked.Site.Anchors = nil, nil
	for _, a := range r.Site.Anchors {
		blind.Anchors = append(blind.Anchors, positioning.Anchor{ID: a.ID, Unplaced: true, Height: &a.Position.Z})
	}
	m.Adjust(&blind)
	survey, err := positioning.NewSurvey(blind)
	if err != nil {
		return nil, 0, err
	}
	for _, o := range r.Observations {
		survey.Observe(o)
	}
	result, err := survey.Solve()
	if err != nil {
		return nil, 0, fmt.Errorf("%s: %w", r.Name, err)
	} else if len(result.Anchors) != len(r.Site.Anchors) {
		return nil, 0, fmt.Errorf("%s: %d anchors of %d were placed", r.Name, len(result.Anchors), len(r.Site.Anchors))
	}
	for _, a := range result.Anchors {
		walked.Site.Anchors = append(walked.Site.Anchors, positioning.Anchor{ID: a.ID, Position: a.Position, Accuracy: &a.Accuracy, Offset: new(a.Offset + result.Ranges.Offset)})
	}
	return &walked, align(walked.Site.Anchors, r.Site.Anchors, true), nil
}
