package sim

import (
	"cmp"
	"container/heap"
	"iter"
	"math/rand/v2"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/positioning/obs"
)

// Source is the source name on simulated observations.
const Source = "sim"

const defaultRate = 10 // rounds a second

// Simulator plays a scene from time 0.
type Simulator struct {
	scene         Scene
	anchorOffsets []float64
	tags          map[string]*runningTag
	due           schedule
	inView        []sighting // scratch
}

type runningTag struct {
	Tag
	position func(seconds float64) r3.Vec
	offset   float64
	random   *rand.Rand
	links    []link
	period   time.Duration
	next     obs.Time
	rounds   uint64
}

type sighting struct {
	anchor   int
	distance float64
}

// New starts a scene, in which every tag has its own ID and a Path or a Motion. The same seed gives the same run.
func New(scene Scene, seed uint64) *Simulator {
	s := &Simulator{scene: scene, tags: map[string]*runningTag{}}
	random := rand.New(rand.NewPCG(seed, 0))
	for _, anchor := range scene.Anchors {
		s.anchorOffsets = append(s.anchorOffsets, scene.Noise.offset(anchor.Offset, random))
	}
	for i, tag := range scene.Tags {
		// Each tag has its own generator, so adding a tag changes no other.
		t := &runningTag{Tag: tag, position: tag.motion(), random: rand.New(rand.NewPCG(seed, uint64(i)+1))}
		t.offset = scene.Noise.offset(tag.Offset, t.random)
		t.links = make([]link, len(scene.Anchors))
		t.period = max(time.Duration(float64(time.Second)/cmp.Or(tag.Rate, defaultRate)), time.Microsecond).Round(time.Microsecond)
		t.next = obs.Time((1 + t.random.Int64N(t.period.Microseconds())) * int64(time.Microsecond))
		s.tags[tag.ID] = t
		s.due = append(s.due, t)
	}
	heap.Init(&s.due)
	return s
}

// Until yields, in time order, the rounds up to and including end that have not been yielded yet.
// Each Value is an obs.Ranges, or a TDoA tag's obs.Differences. It belongs to the caller, and is empty when no anchor answered.
func (s *Simulator) Until(end obs.Time) iter.Seq[obs.Observation] {
	return func(yield func(obs.Observation) bool) {
		for len(s.due) > 0 && s.due[0].next <= end {
			t := s.due[0]
			ranges := s.measure(t)
			round := obs.Observation{Time: t.next, Source: Source, Tag: t.ID, Value: ranges}
			if t.TDoA {
				round.Value = differences(ranges)
			}
			t.next = t.next.Add(t.period)
			t.rounds++
			heap.Fix(&s.due, 0)
			if !yield(round) {
				return
			}
		}
	}
}

// Truth is where one of the scene's tags is at any time.
func (s *Simulator) Truth(tag string, at obs.Time) r3.Vec { return s.tags[tag].position(at.Seconds()) }

// Offset is the constant error of the ranges between a tag and the scene's i-th anchor, in metres.
func (s *Simulator) Offset(tag string, i int) float64 { return s.tags[tag].offset + s.anchorOffsets[i] }

func (s *Simulator) measure(t *runningTag) obs.Ranges {
	at, noise := t.position(t.next.Seconds()), &s.scene.Noise
	chosen := s.choose(t, at)
	ranges := make(obs.Ranges, 0, len(chosen))
	for _, seen := range chosen {
		anchor, l := s.scene.Anchors[seen.anchor], &t.links[seen.anchor]
		excess, through := s.scene.obstruction(at, anchor.At())
		if t.random.Float64() >= through*(1-noise.Loss) {
			continue
		}
		noise.advance(l, t.next, t.random)
		metres := seen.distance + s.Offset(t.ID, seen.anchor) + noise.draw(l, excess, t.random)
		ranges = append(ranges, obs.Range{Anchor: anchor.ID, Metres: metres})
	}
	return ranges
}

// differences takes the first path's length from each other's, so that they share its error.
func differences(paths obs.Ranges) obs.Differences {
	round := obs.Differences{}
	for _, path := range paths[min(len(paths), 1):] {
		round = append(round, obs.Difference{Anchor: path.Anchor, Reference: paths[0].Anchor, Metres: path.Metres - paths[0].Metres})
	}
	return round
}

// choose returns the anchors that a tag calls in this round.
func (s *Simulator) choose(t *runningTag, at r3.Vec) []sighting {
	seen := s.inView[:0]
	for i, anchor := range s.scene.Anchors {
		if distance := r3.Norm(r3.Sub(anchor.At(), at)); s.scene.Reach == 0 || distance <= s.scene.Reach {
			seen = append(seen, sighting{i, distance})
		}
	}
	s.inView = seen
	if limit := cmp.Or(t.Nearest, obs.MaxRangesPerRound); len(seen) > limit {
		slices.SortStableFunc(seen, func(a, b sighting) int { return cmp.Compare(a.distance, b.distance) })
		seen = seen[:limit]
		slices.SortFunc(seen, func(a, b sighting) int { return a.anchor - b.anchor })
	}
	if !t.OneByOne || len(seen) < 2 {
		return seen
	}
	turn := t.rounds % uint64(len(seen))
	if t.TDoA {
		return append(seen, seen[0])[turn:][:2]
	}
	return seen[turn:][:1]
}

// schedule is a heap of tags by their next round.
type schedule []*runningTag

func (s schedule) Len() int           { return len(s) }
func (s schedule) Less(i, j int) bool { return s[i].next < s[j].next }
func (s schedule) Swap(i, j int)      { s[i], s[j] = s[j], s[i] }
func (s *schedule) Push(t any)        { *s = append(*s, t.(*runningTag)) }

func (s *schedule) Pop() any {
	last := (*s)[len(*s)-1]
	*s = (*s)[:len(*s)-1]
	return last
}
