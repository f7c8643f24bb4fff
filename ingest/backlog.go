package ingest

import (
	"math"
	"slices"
	"time"

	"skewd/positioning/obs"
)

// After a stall, a link delivers old rounds faster than they were made. The first of them looks like any other, so
// whatever follows a silence is held until the rounds have come back to their pace.
const (
	// A silence is a stall if it is longer than both minStall and stallPeriods rounds.
	minStall     = 300 * time.Millisecond
	stallPeriods = 1.5
	// Rounds that come at over haste times their pace are a backlog, until they have not done so for hasteOver.
	// That outlasts the 40 ms by which a delayed TCP acknowledgement parts a burst's first packet from the rest.
	haste     = 1.3
	hasteOver = 75 * time.Millisecond
	// arrivalJitter is how late a round may be and still be taken as it comes.
	arrivalJitter = 150 * time.Millisecond
	// shortestPeriod stands in for a pace that is not yet known.
	shortestPeriod = 6 * time.Millisecond
	// Haste that goes on for longestHaste with nothing left to catch up is a new pace, and so are newPaceAfter stalls in a row.
	longestHaste = 700 * time.Millisecond
	newPaceAfter = 3
	// periodMemory is how long the pace is averaged over.
	periodMemory = 10 * time.Second
	// maxStep is the most rounds that one step of a round counter is believed to stand for.
	maxStep = 64
	// maxHeld is the most observations held for one sender. Past it the oldest are dropped.
	maxHeld = 1024
)

// arrived is an observation that has yet to be stamped.
type arrived struct {
	obs.Observation
	stream *stream
	mark
}

// mark is when a sender's round came, and how many had come by then.
type mark struct {
	at    obs.Time
	round float64
}

// sender follows the pace of one tag's rounds on one link, to tell a backlog from news.
type sender struct {
	source *source
	// timed senders say when they measured. Only their first rounds are held, so that the newest can set their clock.
	timed bool
	// latest is the last round to come, and trusted the last whose arrival was taken for its time.
	latest, trusted mark
	sequence        obs.Counter
	// links are those heard in the latest round.
	links []string
	// seconds and rounds are fading sums, whose ratio is the period.
	seconds, rounds float64
	// paced says that rounds come one by one, and not in bursts. stalls counts the silences since they last did.
	paced  bool
	stalls int

	held []arrived
	// listed says that it is among those that Release looks at.
	listed bool
	// began is the first of the held rounds, and hasty the last that came in haste.
	began, hasty mark
}

// period is the time between rounds, in s.
func (s *sender) period() (period float64, known bool) {
	if s.rounds < 1 || s.seconds < hasteOver.Seconds() {
		return shortestPeriod.Seconds(), false
	}
	return s.seconds / s.rounds, true
}

// count returns how many rounds o is ahead of the last observation. Some senders give a round one range at a time,
// so without a counter a round ends when a link is heard again.
func (s *sender) count(o *obs.Observation) float64 {
	var link string
	switch value := o.Value.(type) {
	case obs.Ranges:
		if len(value) > 0 {
			link = value[0].Anchor
		}
	case obs.Differences:
		if len(value) > 0 {
			link = value[0].Anchor + "-" + value[0].Reference
		}
	}
	moved, forward := steps(s.sequence, o.Clock.Sequence)
	s.sequence = o.Clock.Sequence
	if !forward || moved == 0 {
		if link != "" && len(s.links) > 0 && len(s.links) < obs.MaxRangesPerRound && !slices.Contains(s.links, link) {
			s.links = append(s.links, link)
			return 0
		}
		moved = 1
	}
	s.links = append(s.links[:0], link)
	return float64(min(moved, maxStep))
}

// take appends to ready what can be stamped now that a has come, and returns how many observations it dropped.
func (s *sender) take(a arrived, ready []arrived) (_ []arrived, dropped int) {
	ready, dropped = s.release(a.at, ready)
	first, silence := s.latest.round == 0, a.at.Sub(s.latest.at)
	s.timed = s.timed || a.Clock.Uptime.Modulus != 0 || a.Clock.UTC%obs.Time(time.Second) != 0
	a.round = s.latest.round + s.count(&a.Observation)
	s.latest = a.mark

	period, known := s.period()
	stall := max(minStall, time.Duration(obs.FromSeconds(stallPeriods*period)))
	switch {
	case len(s.held) > 0:
		outruns := func(m mark) bool { return (a.round-m.round)*period > haste*a.at.Sub(m.at).Seconds() }
		if outruns(s.hasty) || !known && len(s.held) > 8 && outruns(s.held[len(s.held)-8].mark) { // or it resumes after a pause
			s.hasty = a.mark
		}
	case s.timed && !first:
		return append(ready, a), dropped
	case known && a.at.Sub(s.trusted.at) <= stall:
		s.pass(a.mark)
		return append(ready, a), dropped
	default:
		s.began, s.hasty = a.mark, a.mark
		if silence > stall {
			s.stalls++
		}
	}
	if len(s.held) == maxHeld {
		s.held = s.held[1:]
		dropped++
	}
	s.held = append(s.held, a)
	return ready, dropped
}

// pass trusts a round that followed no stall.
func (s *sender) pass(m mark) {
	if period, _ := s.period(); m.round > s.trusted.round {
		s.paced = period < minStall.Seconds() || m.at.Sub(s.trusted.at) > hasteOver
	}
	s.stalls = 0
	s.learn(m)
}

// learn trusts a round's arrival, and takes the time since the last trusted one as showing the pace.
func (s *sender) learn(m mark) {
	if s.trusted.round > 0 {
		elapsed := m.at.Sub(s.trusted.at).Seconds()
		kept := math.Exp(-elapsed / periodMemory.Seconds())
		s.seconds, s.rounds = kept*s.seconds+elapsed, kept*s.rounds+m.round-s.trusted.round
	}
	s.trusted = m
}

// patience is how long a burst may pause and yet go on. It is longer where a wrong guess would cost more: after a long
// stall, and when a backlog is the first that is heard.
func (s *sender) patience(extent float64) time.Duration {
	period, known := s.period()
	switch behind := s.hasty.at.Sub(s.trusted.at) - time.Duration(obs.FromSeconds((s.hasty.round-s.trusted.round)*period)); {
	case !known && extent >= 2:
		return minStall
	case known && period < minStall.Seconds(): // a slow tag that wakes up must not look like a burst with pauses
		return min(behind/10, minStall)
	}
	return 0
}

// release appends the held observations to ready if their haste is over, each with the time at which it would have
// come. It drops those whose age cannot be told, and returns how many.
func (s *sender) release(now obs.Time, ready []arrived) (_ []arrived, dropped int) {
	if len(s.held) == 0 {
		return ready, 0
	}
	period, known := s.period()
	gap, rounds := s.hasty.at.Sub(s.trusted.at).Seconds(), s.hasty.round-s.trusted.round
	caughtUp := known && gap <= (rounds+1)*period+arrivalJitter.Seconds()
	extent, over := s.hasty.round-s.began.round, now.Sub(s.hasty.at) > hasteOver
	if over && now.Sub(s.hasty.at) <= s.patience(extent) || !over && (now.Sub(s.began.at) < longestHaste || known && gap > rounds*period) {
		return ready, 0
	}
	if s.trusted.round > 0 && rounds > 0 && (s.stalls >= newPaceAfter || !known && gap > minStall.Seconds() && gap/rounds > period) {
		s.seconds, s.rounds, s.paced, period, known = 0, 0, false, gap/rounds, true
	}

	split := len(s.held)
	for split > 0 && s.held[split-1].round > s.hasty.round {
		split--
	}
	backlog, news := s.held[:split], s.held[split:]
	switch {
	case s.timed:
	case known && (caughtUp || !s.paced):
		// A steady pace goes on from before the stall. A sender of bursts has none, and its newest round is taken as news.
		from, step := s.hasty, min(period, gap/max(rounds, 1))
		if s.paced {
			from = s.trusted
		}
		for i := range backlog {
			if a := &backlog[i]; extent > 0 {
				a.at = min(a.at, from.at+obs.FromSeconds((a.round-from.round)*step))
			}
		}
		s.stalls = 0
		s.learn(s.hasty)
	case !known && (extent < 2 || !over):
		s.learn(s.hasty)
	case !known: // a backlog from before the sender was first heard: only its end can be news
		backlog = slices.DeleteFunc(backlog, func(a arrived) bool { return a.round < s.hasty.round })
		s.trusted = s.hasty
	case extent*period <= arrivalJitter.Seconds(): // rounds were lost or never made, not delayed
		s.trusted = s.hasty
	default: // the sender's queue overflowed, and nothing says at which end
		backlog = nil
		if len(news) > 0 {
			s.trusted = news[0].mark
		}
	}
	for _, a := range news {
		s.pass(a.mark)
	}
	s.held = nil
	return append(append(ready, backlog...), news...), split - len(backlog)
}
