package ingest

import (
	"cmp"
	"fmt"
	"slices"

	"skewd/internal/shared/health"
	"skewd/positioning/obs"
)

// maxUnusedNotices bounds what is said of one source's useless input, since each reconnection says it again.
const maxUnusedNotices = 8

// Admit names the tag of an observation that has its time already, as a file's do, and emits it.
func (in *Ingest) Admit(o obs.Observation, emit func(obs.Observation)) {
	s := in.sources[o.Source]
	if s == nil {
		in.drops.Add(health.DropCorrupt, 1)
		return
	}
	in.sweep(o.Time)
	in.admit(s, "", o, emit)
}

func (in *Ingest) admit(s *source, stream string, o obs.Observation, emit func(obs.Observation)) {
	o.Source = s.Name
	if corrupt, ok := o.Value.(obs.Corrupt); ok {
		in.drops.Add(health.DropCorrupt, 1)
		if s.corrupt++; s.corrupt == 1 {
			in.notef("source %s: skipped corrupt input (%s); any more is only counted", s.Name, corrupt.Reason)
		}
		return
	}
	if unused, ok := o.Value.(obs.Unused); ok {
		if !slices.Contains(s.unused, unused.Reason) && len(s.unused) < maxUnusedNotices {
			s.unused = append(s.unused, unused.Reason)
			in.notef("source %s: %s", s.Name, unused.Reason)
		}
		return
	}
	if hasLongID(o) {
		in.drops.Add(health.DropIDTooLong, 1)
		return
	}
	s.observations++
	s.heard = o.Time

	ranges, isRound := o.Value.(obs.Ranges)
	if isRound && s.Anchor != "" && o.Tag == "" {
		// The device is an anchor and prints its peers, so each peer is a tag.
		for _, r := range ranges {
			o.Tag, r.Anchor = r.Anchor, s.Anchor
			o.Value = obs.Ranges{r}
			in.emitOnce(s, stream, o, emit)
		}
		return
	}
	o.Tag = in.nameTag(s, o.Tag)
	if isRound {
		in.emitOnce(s, stream, o, emit)
	} else {
		emit(o)
	}
}

// emitOnce emits the ranges of a round that no other node has reported.
func (in *Ingest) emitOnce(s *source, stream string, o obs.Observation, emit func(obs.Observation)) {
	if len(in.order) > 1 || stream != "" || o.Clock.Name != "" {
		ranges := o.Value.(obs.Ranges)
		fresh := in.repeats.filter(&o, reporter{s.Name, stream, o.Clock.Name}, ranges)
		if repeated := len(ranges) - len(fresh); repeated > 0 {
			in.drops.Add(health.DropDuplicateRange, repeated)
			if len(fresh) == 0 {
				return
			}
			o.Value = fresh
		}
	}
	emit(o)
}

// nameTag applies a source's tag setting to the ID in its stream. The setting names one tag,
// the first heard: giving it to every ID would merge their tracks.
func (in *Ingest) nameTag(s *source, id string) string {
	if id == "" || s.Tag == "" {
		return cmp.Or(id, s.Tag, s.Name)
	}
	if s.namedID == "" {
		s.namedID = id
	}
	if id == s.namedID {
		return s.Tag
	}
	if !s.heardSeveral {
		s.heardSeveral = true
		in.notef("source %s hears several tags: %q is tracked as %q and the others under their own IDs; "+
			"remove the source's tag setting", s.Name, s.namedID, s.Tag)
	}
	return id
}

func hasLongID(o obs.Observation) bool {
	switch value := o.Value.(type) {
	case obs.Ranges:
		if slices.ContainsFunc(value, func(r obs.Range) bool { return len(r.Anchor) > obs.MaxID }) {
			return true
		}
	case obs.Differences:
		if slices.ContainsFunc(value, func(d obs.Difference) bool { return max(len(d.Anchor), len(d.Reference)) > obs.MaxID }) {
			return true
		}
	case obs.Anchor:
		return len(value.ID) > obs.MaxID
	}
	return len(o.Tag) > obs.MaxID || len(o.Clock.Name) > obs.MaxID
}

func (in *Ingest) notef(format string, args ...any) {
	in.notices = append(in.notices, fmt.Sprintf(format, args...))
}
