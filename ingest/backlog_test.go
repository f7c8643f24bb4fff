package ingest

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"skewd/internal/shared/health"
	"skewd/positioning/obs"
)

// stall is a run of 40 s in which a link delivers nothing for a while, and then what the sender queued.
type stall struct {
	period time.Duration
	// The link is down from this time, for this long, and then takes drain for each round.
	from, length, drain time.Duration
	// pause interrupts the burst after its twentieth round.
	pause time.Duration
	// queue is the most rounds that the sender keeps, or 0 for all. It drops its newest unless ring is set.
	queue int
	ring  bool
	// parts is how many messages a round takes.
	parts     int
	reconnect bool
	fields    func(round int, measured time.Duration) string
}

var clockFields = map[string]func(int, time.Duration) string{
	"untimed": func(int, time.Duration) string { return "" },
	"seq":     func(i int, _ time.Duration) string { return fmt.Sprintf(`"seq":%d,"seq_modulus":256,`, i%256) },
	"time":    func(_ int, at time.Duration) string { return fmt.Sprintf(`"time":%.3f,`, 1.7e9+0.001+at.Seconds()) },
	"seconds": func(_ int, at time.Duration) string { return fmt.Sprintf(`"time":%d,`, 1_700_000_000+at/time.Second) },
}

// run returns the worst error in the stamp of a round that the tracker would use, and how many rounds made after the link
// had caught up it would not get. Each range is the time at which it was measured.
func (s stall) run(t *testing.T, random *rand.Rand) (worst time.Duration, missed int, r *rig) {
	r = newRig(t, Source{Name: "net", Driver: "json"})
	var tick, busy time.Duration
	used := map[time.Duration]bool{}
	emit := func(o obs.Observation) {
		if measured := time.Duration(o.Value.(obs.Ranges)[0].Metres) * ms; o.Time.Sub(epoch) > tick-1100*ms {
			worst, used[measured] = max(worst, (o.Time.Sub(epoch)-measured).Abs()), true
		}
	}
	tickUntil := func(at time.Duration) {
		for ; tick <= at; tick += 100 * ms {
			r.Release(epoch.Add(tick), emit)
		}
	}
	var prompt []time.Duration
	for i, end := 0, s.from+s.length; time.Duration(i)*s.period < 40*time.Second; i++ {
		measured := time.Duration(i) * s.period
		arrival, stream := max(measured+time.Duration(random.Int64N(int64(10*ms))), busy), "a"
		if measured >= s.from && s.reconnect {
			stream = "b"
		}
		if measured >= s.from && measured < end {
			ahead, behind := int((measured-s.from)/s.period), int((end-measured)/s.period)
			if s.queue > 0 && (s.ring && behind > s.queue || !s.ring && ahead >= s.queue) {
				continue
			}
			arrival = max(arrival, end)
		} else if measured > busy && (measured < s.from || measured > end+s.period+hasteOver) {
			prompt = append(prompt, measured)
		}
		busy = arrival + s.drain
		if arrival == end {
			busy += 40 * ms // a delayed acknowledgement
		}
		if (measured-s.from)/s.period == 20 {
			busy += s.pause
		}
		tickUntil(arrival)
		for part := range max(s.parts, 1) {
			text := message(s.fields(i, measured), fmt.Sprint(part), float64(measured/ms))
			r.Feed(Chunk{Time: epoch.Add(arrival), Source: "net", Stream: stream, Data: []byte(text)}, emit)
		}
	}
	tickUntil(41 * time.Second)
	for _, measured := range prompt {
		if !used[measured] {
			missed++
		}
	}
	return worst, missed, r
}

func TestNoBacklogIsTakenForNews(t *testing.T) {
	const s = time.Second
	for name, c := range map[string]stall{
		"short":              {period: 100 * ms, from: 8 * s, length: 700 * ms},
		"2 s":                {period: 100 * ms, from: 8 * s, length: 2 * s},
		"10 s":               {period: 100 * ms, from: 8 * s, length: 10 * s},
		"soon after start":   {period: 100 * ms, from: s, length: 5 * s},
		"fast tag":           {period: 20 * ms, from: 8 * s, length: 5 * s, drain: ms / 10},
		"slow tag":           {period: s, from: 8 * s, length: 6400 * ms},
		"slow drain":         {period: 100 * ms, from: 6100 * ms, length: 10 * s, drain: 35 * ms},
		"full queue":         {period: 100 * ms, from: 8 * s, length: 10 * s, queue: 30},
		"full ring":          {period: 100 * ms, from: 8 * s, length: 10 * s, queue: 30, ring: true},
		"a range at a time":  {period: 500 * ms, from: 8 * s, length: 5 * s, parts: 4},
		"new connection":     {period: 100 * ms, from: 8 * s, length: 10 * s, reconnect: true},
		"in two parts":       {period: 100 * ms, from: 8 * s, length: 10 * s, pause: 200 * ms},
		"two parts at first": {period: 100 * ms, length: 4 * s, pause: 200 * ms},
		"before the start":   {period: 100 * ms, length: 10 * s},
	} {
		for kind, fields := range clockFields {
			random := rand.New(rand.NewPCG(1, 2))
			c.fields = fields
			for range 3 {
				limit := 70 * ms
				if c.reconnect || c.from == 0 {
					limit += c.period // the newest round is taken as new
				}
				if worst, missed, r := c.run(t, random); worst > limit || missed > 0 || !r.Idle() {
					t.Errorf("%s, %s: a stamp is %v off, and %d prompt rounds were lost; %v", name, kind, worst, missed, r.drops.Counts())
					break
				}
				c.from += min(c.from, 700*ms)
			}
			c.from -= min(c.from, 2100*ms)
		}
	}
}

func TestBacklogOfUnknownAgeIsCounted(t *testing.T) {
	c := stall{period: 100 * ms, from: 8 * time.Second, length: 9950 * ms, queue: 30, fields: clockFields["untimed"]}
	if _, _, r := c.run(t, rand.New(rand.NewPCG(1, 2))); r.drops.Counts()[health.DropBacklog] < 30 || r.drops.Counts()[health.DropBacklog] > 31 {
		t.Errorf("drops: %v", r.drops.Counts())
	}
}

func TestSilenceAndChangesOfPaceLoseNothing(t *testing.T) {
	for kind, fields := range clockFields {
		r := newRig(t, Source{Name: "net", Driver: "json"})
		var at, tick time.Duration
		sent := 0
		for _, leg := range []struct {
			rounds int
			period time.Duration
		}{{50, 100 * ms}, {1, 3 * time.Second}, {50, 100 * ms}, {8, 5 * time.Second}, {1, 20 * time.Second}, {300, 100 * ms}, {500, 20 * ms}, {1, time.Second}} {
			for range leg.rounds {
				for at += leg.period; tick <= at; tick += 100 * ms {
					r.Release(epoch.Add(tick), r.keep)
				}
				r.Feed(Chunk{Time: epoch.Add(at), Source: "net", Data: []byte(message(fields(sent, at), "A", at.Seconds()))}, r.keep)
				sent++
			}
		}
		r.Release(epoch.Add(at+400*ms), r.keep)
		if len(r.got) != sent {
			t.Errorf("%s: %d of %d rounds came out", kind, len(r.got), sent)
		}
		for _, o := range r.got {
			if off := o.Time.Sub(epoch).Seconds() - o.Value.(obs.Ranges)[0].Metres; off > 0.001 || off < -0.001 && kind != "seq" {
				t.Fatalf("%s: the round at %v is stamped %.3f s off", kind, o.Value, off)
			}
		}
	}
}

func TestUntimedBatchesAreSpread(t *testing.T) {
	r := newRig(t, Source{Name: "net", Driver: "json"})
	for i := range 100 {
		r.Release(epoch.Add(time.Duration(i)*100*ms), r.keep)
		for round := i - 4; i%5 == 4 && round <= i; round++ {
			r.Feed(Chunk{Time: epoch.Add(time.Duration(i) * 100 * ms), Source: "net", Data: []byte(message("", "A", float64(round)/10))}, r.keep)
		}
	}
	for _, o := range r.got {
		if off := o.Time.Sub(epoch) - time.Duration(obs.FromSeconds(o.Value.(obs.Ranges)[0].Metres)); off.Abs() > ms {
			t.Errorf("the round at %v is stamped %v off", o.Value, off)
		}
	}
	if len(r.got) < 90 {
		t.Errorf("%d rounds came out", len(r.got))
	}
}

func TestTagThatWakesForAFewRoundsIsHeardEachTime(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, spacing := range []time.Duration{0, 10 * ms, 20 * ms, 50 * ms, 100 * ms} {
		r := newRig(t, Source{Name: "net", Driver: "json"})
		var at, tick time.Duration
		for wake := range 30 {
			at += time.Duration(5+random.IntN(40)) * time.Second
			for range 3 {
				for at += spacing; tick <= at; tick += 100 * ms {
					r.Release(epoch.Add(tick), r.keep)
				}
				r.Feed(Chunk{Time: epoch.Add(at), Source: "net", Data: []byte(message("", "A", float64(wake)))}, r.keep)
			}
			r.Release(epoch.Add(at+400*ms), r.keep)
			if last := r.got[len(r.got)-1]; last.Time != epoch.Add(at) {
				t.Fatalf("%v apart, waking %d: the last round is stamped %v early", spacing, wake, epoch.Add(at).Sub(last.Time))
			}
		}
	}
}
