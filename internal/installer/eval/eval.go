// Package eval scores tracks against the truth.
package eval

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/spelling"
	"skewd/internal/shared/table"
	"skewd/positioning/obs"
)

// Track is a table of fixes.
type Track struct {
	Name string
	Tags Tags
}

// Comparison is some tracks set against one truth.
type Comparison struct {
	// Tracks are in the order given.
	Tracks []Scored
	// Notes say what could not be scored, and what looks like a slip in the input.
	Notes []string

	frame frame
}

// Scored is one track's errors.
type Scored struct {
	Name string
	tags []scoredTag
}

type scoredTag struct {
	name  string
	truth Truth
	// fixes are those for whose times the truth is known, and errors has one element for each.
	fixes  []table.Point
	errors []r3.Vec
	// covered is how much of the wanted time has a fix.
	covered, wanted time.Duration
}

// Compare scores every tag that has truth.
func Compare(truth Tags, tracks ...Track) (*Comparison, error) {
	if len(truth) == 0 {
		return nil, errors.New("the truth has no positions")
	}
	for _, track := range tracks {
		if len(track.Tags) == 0 {
			return nil, fmt.Errorf("%s: there are no fixes to score", track.Name)
		}
	}
	frame, err := commonFrame(truth, tracks)
	if err != nil {
		return nil, err
	}
	c := &Comparison{frame: frame}
	for _, track := range tracks {
		if err := c.add(truth, track); err != nil {
			return nil, fmt.Errorf("%s: %w", track.Name, err)
		}
	}
	return c, nil
}

func (c *Comparison) add(truth Tags, track Track) error {
	truth, unmatched, err := MatchTags(truth, slices.Sorted(maps.Keys(track.Tags)))
	if err != nil {
		return err
	}
	if len(unmatched) > 0 {
		c.Notes = append(c.Notes, fmt.Sprintf("%s: not scored, for want of truth: %s", track.Name, SomeOf(unmatched)))
	}
	scored := Scored{Name: track.Name}
	for _, tag := range slices.Sorted(maps.Keys(truth)) {
		if points := c.frame.convert(truth[tag]); len(points) > 0 {
			scored.tags = append(scored.tags, scoreTag(tag, NewTruth(points), c.frame.convert(track.Tags[tag])))
		}
	}
	if len(distances(scored.tags)) == 0 {
		return fmt.Errorf("no fix falls where the truth is known: the fixes run %s and the truth %s; put both on one time scale", span(track.Tags), span(truth))
	}
	if advice, found := mismatch(scored.tags); found && c.frame.tangent == nil {
		c.Notes = append(c.Notes, fmt.Sprintf("%s: it seems that the truth %s", track.Name, advice))
	}
	c.Tracks = append(c.Tracks, scored)
	return nil
}

// MatchTags returns the truth under the names that a log uses, and those of them that have none.
// Where both have a single tag, its names need not agree.
func MatchTags(truth Tags, tags []string) (matched Tags, unmatched []string, err error) {
	names := slices.Sorted(maps.Keys(truth))
	if len(names) == 1 && len(tags) == 1 {
		return Tags{tags[0]: truth[names[0]]}, nil, nil
	}
	unmatched = slices.DeleteFunc(slices.Clone(tags), func(tag string) bool { return len(truth[tag]) > 0 })
	switch {
	case len(unmatched) < len(tags):
		return truth, unmatched, nil
	case slices.Equal(names, []string{""}):
		return nil, nil, fmt.Errorf("the truth names no tag, and there are several (%s); choose one with --tag", SomeOf(tags))
	}
	return nil, nil, fmt.Errorf("none of its tags (%s) is in the truth, which has %s", SomeOf(tags), SomeOf(names))
}

func scoreTag(name string, truth Truth, fixes []table.Point) scoredTag {
	tag, period := scoredTag{name: name, truth: truth, wanted: truth.duration(fixes)}, spacing(fixes)
	for i, fix := range fixes {
		position, known := truth.At(fix.Time)
		if !known {
			continue
		}
		tag.fixes, tag.errors = append(tag.fixes, fix), append(tag.errors, r3.Sub(fix.At, position))
		// A fix stands until the next one, unless that leaves room for one that is missing.
		if i+1 < len(fixes) && fixes[i+1].Time.Sub(fix.Time) < period*3/2 {
			tag.covered += fixes[i+1].Time.Sub(fix.Time)
		} else {
			tag.covered += period
		}
	}
	tag.covered = min(tag.covered, tag.wanted)
	return tag
}

// distances returns the horizontal errors in rising order.
func distances(tags []scoredTag) []float64 {
	var all []float64
	for _, tag := range tags {
		for _, e := range tag.errors {
			all = append(all, math.Hypot(e.X, e.Y))
		}
	}
	slices.Sort(all)
	return all
}

// SomeOf quotes the first few names, for a message.
func SomeOf(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = strconv.Quote(name)
	}
	return spelling.List(quoted)
}

func span(tags Tags) string {
	first, last := obs.Time(math.MaxInt64), obs.Time(math.MinInt64)
	for _, points := range tags {
		first, last = min(first, points[0].Time), max(last, points[len(points)-1].Time)
	}
	return fmt.Sprintf("from %.1f to %.1f s", first.Seconds(), last.Seconds())
}
