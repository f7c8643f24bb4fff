package gnss

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/positioning/internal/track"
	"skewd/positioning/obs"
)

// A robust filter that has gone wrong takes the measurements that say so for outliers, and one that is fed
// nonsense follows it. So each epoch is first judged by its snapshot, which owes nothing to the filter:
//
//	its pseudoranges agree on no place            the epoch is withheld
//	some are far from the rest                    those are left out
//	it is far from the receiver's other output    it is another antenna's, and is passed over
//	it is far from the track, or scatters widely  the published covariance grows to cover it
//	it is very far from the track                 the track starts afresh

const (
	disagreeing = "the pseudoranges agree on no position"
	tooWeak     = "the satellites' signals are too weak to trust; give the antenna a view of the sky"
)

// integrity is what the snapshots have shown.
type integrity struct {
	// last is the verdict on the latest epoch of this antenna that had a snapshot.
	last verdict
	// partial is the latest place on which only some satellites agreed, Earth-fixed.
	partial   r3.Vec
	partialAt obs.Time
	// failures counts the epochs in a row that were withheld or cast doubt on the track.
	failures int
	// doubt is the error of the track that the filter does not know of, in metres.
	doubt float64
	// refuted says that the track is too far off to be led back.
	refuted bool
	// fix is the receiver's latest, whether it was used or not.
	fix   obs.GeoFix
	fixAt track.Moment
	// foreign has the sources whose measurements were last found to be another antenna's.
	foreign map[string]bool
	// findings are what the user should know, of which so many have been told.
	findings []string
	told     int
}

// verdict is an epoch's snapshot, if it has one, and why the epoch is withheld, if it is.
type verdict struct {
	snapshot
	// proven says that it scatters little, with two satellites to spare.
	found, proven bool
	withheld      string
}

// vet judges an epoch's satellites, and gives those to go on with. Too few for a snapshot may still help a track.
// guess is where the tag is thought to be, Earth-fixed, or zero.
func (p *Params) vet(satellites []satellite, guess r3.Vec) (verdict, []satellite) {
	s, agreeing := p.consensus(satellites, guess)
	proven := len(agreeing) >= neededSatellites+2 && s.scatter < p.Integrity.WideScatter
	switch weak := len(satellites) > 0 && p.strongest(satellites) < p.Integrity.WeakStrength; {
	case weak && !proven:
		// Weak signals must prove themselves: with two satellites to spare, or by most of them confirming the guess.
		if near := consistentWith(satellites, guess, p.Integrity.WorstScatter); 3*len(near) > 2*len(satellites) {
			return verdict{}, near
		}
		return verdict{withheld: tooWeak}, satellites
	case len(satellites) < neededSatellites:
		return verdict{}, satellites
	case agreeing == nil:
		return verdict{withheld: disagreeing}, satellites
	}
	return verdict{snapshot: s, found: true, proven: proven}, agreeing
}

// screen vets the epoch that is on offer, and leaves out the satellites that it must.
func (r *receiver) screen(at obs.Time) verdict {
	all, guess := r.raw.satellites, r3.Vec{}
	if f := r.t.Filter; f != nil && r.m.frame != nil {
		guess = r.m.frame.ToECEF(r3.Add(f.PositionBefore(r.t.Lag(at)), r3.Vec{Z: r.raw.raised}))
	}
	v, kept := r.p.vet(all, guess)
	r.raw.satellites = kept
	if v.found && len(kept) < len(all) && !r.integrity.confirms(v.at, at) {
		return verdict{withheld: disagreeing}
	}
	for i := 0; i < len(constellations) && v.found && len(kept) < len(all); i++ {
		if countOf(all, i) >= neededSatellites && 2*countOf(kept, i) < countOf(all, i) {
			r.integrity.find(constellations[i].Name() + "'s pseudoranges disagree with the other satellites' and are left out; its time or its ephemerides are wrong")
		}
	}
	return v
}

// confirms reports whether a place on which only some satellites agree is to be believed.
// In a run of nonsense some do so now and then by chance, but never twice on one place.
func (i *integrity) confirms(place r3.Vec, at obs.Time) bool {
	since := min(at.Sub(i.partialAt), longestGrace)
	again := num.Norm(r3.Sub(place, i.partial)) < roughSigma+2*unknownSpeed*since.Seconds()
	i.partial, i.partialAt = place, at
	return again || i.failures == 0
}

func countOf(satellites []satellite, constellation int) (n int) {
	for i := range satellites {
		if constellationOf(satellites[i].Satellite) == constellation {
			n++
		}
	}
	return n
}

func (i *integrity) find(finding string) {
	if !slices.Contains(i.findings, finding) {
		i.findings = append(i.findings, finding)
	}
}

// tell passes on the findings that are new.
func (r *receiver) tell() {
	for i := &r.integrity; i.told < len(i.findings); i.told++ {
		r.t.Env.Notify(fmt.Sprintf("tag %q: %s", r.t.ID, i.findings[i.told]))
	}
}

// reach is how far a snapshot may be from the truth, in metres.
func (p *Params) reach(s snapshot) float64 {
	return p.Integrity.Gate * max(s.scatter, p.Integrity.LeastScatter) * max(s.dilution, 1)
}

// levelDistance is how far a snapshot is from a place, leaving out height: an origin's is often wrong.
func levelDistance(s snapshot, from geo.Point) float64 {
	frame := geo.NewFrame(from, 0)
	apart := frame.FromECEF(s.at)
	return math.Hypot(apart.X, apart.Y)
}

// foreign reports whether an epoch was measured by another antenna than the one that is being tracked, as a base
// station's corrections are. That holds of its source until they agree again, so also while the antenna is not heard.
func (r *receiver) foreign(o obs.Observation, v verdict) bool {
	i := &r.integrity
	known := i.foreign[o.Source]
	place, slack, ok := r.antenna(o)
	if !v.found || !ok {
		return known
	}
	if levelDistance(v.snapshot, place) < r.p.reach(v.snapshot)+slack {
		delete(i.foreign, o.Source)
		return false
	}
	if r.raw.clock.bias != 0 && r.raw.source == o.Source && r.raw.at > r.solutions.at && !r.t.HearsAnchors() {
		r.t.End() // it has followed the wrong one
	}
	if i.foreign == nil {
		i.foreign = map[string]bool{}
	}
	i.foreign[o.Source] = true
	i.find("some raw measurements are of another place than the rest of its GNSS, and are left out; they may be a base station's corrections")
	return true
}

// antenna is where the receiver's fix, or else another source's measurements, put the tag at about the time of
// an epoch. slack is how far off that may be, in metres.
func (r *receiver) antenna(o obs.Observation) (place geo.Point, slack float64, ok bool) {
	i, speed := &r.integrity, guessedSpeed
	if f := r.t.Filter; f != nil {
		speed += num.Norm(f.Velocity())
	}
	switch age := o.Time.Sub(i.fixAt.At).Abs(); {
	case r.latelyIndoors():
	case i.fixAt.Ever && age < switchAfter && i.fix.Solution != obs.DeadReckoning && !r.m.settings.RawOnly:
		return pointOf(i.fix, 0), r.p.Integrity.Gate*levelSigma(i.fix) + speed*age.Seconds(), true
	case r.raw.live(o.Time) && r.raw.source != o.Source && i.last.found:
		return geo.FromECEF(i.last.at), r.p.reach(i.last.snapshot) + speed*o.Time.Sub(r.raw.at).Abs().Seconds(), true
	}
	return place, 0, false
}

// audit compares the track with the snapshot of the epoch that it has just taken.
func (r *receiver) audit(v verdict, lag float64) {
	if !v.found {
		return
	}
	i := &r.integrity
	if i.doubt, i.refuted = 0, false; v.scatter > r.p.Integrity.WideScatter {
		i.doubt = v.scatter * max(v.dilution, 1)
	}
	if miss := levelDistance(v.snapshot, r.m.frame.ToPoint(r.t.Filter.PositionBefore(lag))); miss > r.p.reach(v.snapshot) {
		i.doubt = max(i.doubt, miss)
		i.refuted = v.proven && miss > roughSigma/2+r.p.reach(v.snapshot)
	}
	if i.doubt > 0 && !r.t.Indoors() {
		r.fail("the pseudoranges do not bear out the track, so its accuracy is widened")
	} else {
		i.failures = 0
	}
}

// fail counts an epoch that was withheld or cast doubt on the track, and reports a run of them.
func (r *receiver) fail(why string) {
	if r.integrity.failures++; r.integrity.failures >= r.p.Integrity.Strikes && r.t.Grace > 0 {
		r.integrity.find(why)
	}
}
