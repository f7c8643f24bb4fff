package ingest

import (
	"math/rand/v2"
	"testing"
	"time"

	"skewd/positioning/obs"
)

const (
	ms    = time.Millisecond
	epoch = obs.Time(1_800_000_000 * time.Second)
)

// stampErrors sends a round each period through a link, and returns how wrong each stamp is.
func stampErrors(rounds int, period time.Duration, said func(i int) obs.DeviceClock, arrival func(measured time.Duration) time.Duration) []time.Duration {
	var clock deviceClock
	errors := make([]time.Duration, rounds)
	for first := 0; first < rounds; {
		at := arrival(time.Duration(first) * period)
		var batch []reading
		for i := first; i < rounds && arrival(time.Duration(i)*period) == at; i++ {
			batch = append(batch, clock.read(said(i), epoch.Add(at)))
		}
		for _, r := range batch {
			errors[first] = r.stamp(epoch.Add(at), WallClock{}).Sub(epoch) - time.Duration(first)*period
			first++
		}
	}
	return errors
}

func batched(every time.Duration) func(time.Duration) time.Duration {
	return func(measured time.Duration) time.Duration { return (measured/every + 1) * every }
}

func wantWithin(t *testing.T, errors []time.Duration, from, to int, limit time.Duration) {
	t.Helper()
	for i := from; i < to; i++ {
		if errors[i].Abs() > limit {
			t.Fatalf("round %d is stamped %v from when it was measured; the limit is %v", i, errors[i], limit)
		}
	}
}

func TestUptimeUndoesBatchingAcrossWrapsRebootsAndDrift(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20 {
		start, drift := random.Uint64N(1<<16), 1+(random.Float64()-0.5)*400e-6
		errors := stampErrors(15000, 20*ms, func(i int) obs.DeviceClock {
			value := (start + uint64(float64(i)*20*drift)) % (1 << 16)
			if i >= 10000 {
				value = (start + uint64(float64(i)*20*drift) - 20000) % (1 << 16)
			}
			return obs.DeviceClock{Uptime: obs.Counter{Value: value, Modulus: 1 << 16}, Unit: ms}
		}, batched(233*ms))
		wantWithin(t, errors, 200, 9980, 6*ms)
		wantWithin(t, errors, 10200, 15000, 6*ms)
	}
}

func TestSequenceUndoesBatching(t *testing.T) {
	errors := stampErrors(2000, 100*ms, func(i int) obs.DeviceClock {
		return obs.DeviceClock{Sequence: obs.Counter{Value: uint64(i % 256), Modulus: 256}}
	}, batched(330*ms))
	wantWithin(t, errors, 300, 2000, 60*ms)
}

func utc(skew time.Duration) func(int) obs.DeviceClock {
	return func(i int) obs.DeviceClock { return obs.DeviceClock{UTC: epoch.Add(time.Duration(i)*100*ms + skew)} }
}

func TestBacklogAfterAnOutageKeepsItsAge(t *testing.T) {
	errors := stampErrors(400, 100*ms, utc(3*time.Hour), func(measured time.Duration) time.Duration {
		if measured > 10*time.Second && measured < 25*time.Second {
			return 25*time.Second + measured/1000 // one message at a time, oldest first
		}
		return measured + 30*ms
	})
	wantWithin(t, errors, 0, 400, 30*ms)
}

func TestSenderWhoseClockStepsIsFollowed(t *testing.T) {
	for _, step := range []time.Duration{-5 * time.Hour, -time.Second, 5 * time.Hour} {
		errors := stampErrors(300, 100*ms, func(i int) obs.DeviceClock {
			if i < 100 {
				return utc(0)(i)
			}
			return utc(step)(i)
		}, func(measured time.Duration) time.Duration { return measured + 5*ms })
		wantWithin(t, errors, 0, 300, 1005*ms)
		wantWithin(t, errors, 165, 300, 5*ms)
	}
}

func TestReceiverLatency(t *testing.T) {
	// An epoch's first byte comes after 80 ms, and at 9600 baud its last after 580 ms.
	for _, c := range []struct {
		wall WallClock
		want time.Duration
	}{
		{WallClock{}, 80 * ms},
		{WallClock{Synchronised: true}, 0},
		{WallClock{Synchronised: true, Offset: time.Hour}, 80 * ms}, // a recording, or a wrong clock
	} {
		s := &source{streams: map[string]*stream{"": {}}, clocks: map[clockKey]*deviceClock{}}
		for second := range 10 {
			measured := epoch.Add(time.Duration(second) * time.Second)
			var st *stream
			for delay := 80 * ms; delay <= 580*ms; delay += 10 * ms {
				st = s.stream(Chunk{Time: measured.Add(delay)})
			}
			o := obs.Observation{Clock: obs.DeviceClock{UTC: measured}, Value: obs.GeoFix{}}
			if got := s.readClock(st, &o, st.heard).stamp(st.heard, c.wall).Sub(measured); got != c.want {
				t.Fatalf("%+v: stamped %v late, want %v", c.wall, got, c.want)
			}
		}
	}
}

func promptly(measured time.Duration) time.Duration { return measured + 5*ms }

func TestUselessTimesGiveWayToArrival(t *testing.T) {
	for name, c := range map[string]struct {
		at      func(measured time.Duration) time.Duration
		settled int
	}{
		"constant":        {func(time.Duration) time.Duration { return 250 * ms }, 65},
		"1000 times slow": {func(d time.Duration) time.Duration { return d / 1000 }, 65},
		"1000 times fast": {func(d time.Duration) time.Duration { return d * 1000 }, 0},
		"two publishers":  {func(d time.Duration) time.Duration { return d - d/(100*ms)%2*time.Hour }, 0},
	} {
		t.Run(name, func(t *testing.T) {
			said := func(i int) obs.DeviceClock { return obs.DeviceClock{UTC: epoch.Add(c.at(time.Duration(i) * 100 * ms))} }
			wantWithin(t, stampErrors(600, 100*ms, said, promptly), c.settled, 600, 5*ms)
		})
	}
}

func TestOvertakenMessageKeepsItsAge(t *testing.T) {
	for _, age := range []time.Duration{500 * ms, 1500 * ms, 10 * time.Second} {
		errors := stampErrors(300, 100*ms, func(i int) obs.DeviceClock {
			if i == 200 {
				return utc(-age)(i)
			}
			return utc(0)(i)
		}, promptly)
		errors[200] += age
		wantWithin(t, errors, 0, 300, 5*ms)
	}
}

func TestSequenceFollowsAChangeOfPace(t *testing.T) {
	const change = 36000 // rounds: an hour
	for _, slower := range []time.Duration{-50 * ms, 3 * ms, 20 * ms, 300 * ms} {
		var clock deviceClock
		at := epoch
		for i := range change + 3000 {
			if at = at.Add(100 * ms); i > change {
				at = at.Add(slower)
			}
			said := obs.DeviceClock{Sequence: obs.Counter{Value: uint64(i % 256), Modulus: 256}}
			early := at.Sub(clock.read(said, at).stamp(at, WallClock{}))
			if early > paceSlack*2 || (i > change+2000 && early > 10*ms) {
				t.Fatalf("%v slower: round %d after the change is stamped %v early", slower, i-change, early)
			}
		}
	}
}
