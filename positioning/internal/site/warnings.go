package site

import (
	"slices"
	"strings"
	"time"

	"skewd/positioning/obs"
)

// firstPatience is how long a finding must be gone before it is withdrawn. It doubles each time, so one that comes and goes cannot fill the log.
const firstPatience = 30 * time.Second

// finding is a sentence that ends in a remedy. Its subject stays the same while its figures change.
type finding struct{ subject, sentence string }

func (f finding) withoutRemedy() string {
	if i := strings.LastIndex(f.sentence, "; "); i >= 0 {
		return f.sentence[:i]
	}
	return f.sentence
}

// warning is a finding that the log has been given.
type warning struct {
	finding
	standing bool
	// found is when it was last seen to hold.
	found    obs.Time
	patience time.Duration
}

// warnings keep the log in step with the findings.
type warnings struct {
	given []warning
	// checked is when they were last compared, at that version of the site.
	checked obs.Time
	version int
}

// warn logs the findings that are new, and withdraws those that have gone.
func (s *Site) warn(now obs.Time) {
	l := &s.log
	if l.version == s.Version && now.Sub(l.checked) < firstPatience/10 {
		return
	}
	l.checked, l.version = now, s.Version
	for _, f := range slices.Concat(s.mistakes(), s.findings.frame) {
		i := slices.IndexFunc(l.given, func(w warning) bool { return w.subject == f.subject })
		if i < 0 {
			i, l.given = len(l.given), append(l.given, warning{patience: firstPatience})
		}
		w := &l.given[i]
		if w.found = now; !w.standing {
			w.finding, w.standing = f, true
			s.notify(f.sentence)
		}
	}
	for i := range l.given {
		if w := &l.given[i]; w.standing && now.Sub(w.found) > w.patience {
			w.standing, w.patience = false, 2*w.patience
			s.notify("withdrawn, since the ranges no longer show it: " + w.withoutRemedy())
		}
	}
}
