package ingest

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"skewd/ingest/internal/links"
	"skewd/internal/shared/health"
	"skewd/positioning/obs"
)

type rig struct {
	*Ingest
	drops health.Drops
	got   []obs.Observation
}

func newRig(t *testing.T, sources ...Source) *rig {
	t.Helper()
	r := &rig{}
	var err error
	if r.Ingest, err = New(sources, r.drops.Count); err != nil {
		t.Fatal(err)
	}
	return r
}

func (r *rig) keep(o obs.Observation) { r.got = append(r.got, o) }

func (r *rig) send(source, stream string, kind ChunkKind, seconds float64, text string) {
	r.Feed(Chunk{Time: obs.FromSeconds(seconds), Source: source, Stream: stream, Kind: kind, Data: []byte(text)}, r.keep)
}

func (r *rig) want(t *testing.T, want ...string) {
	t.Helper()
	var got []string
	for _, o := range r.got {
		for _, one := range o.Value.(obs.Ranges) {
			got = append(got, fmt.Sprintf("%s %s %g", o.Tag, one.Anchor, one.Metres))
		}
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func message(fields, anchor string, metres float64) string {
	return fmt.Sprintf(`{%s"ranges":[{"anchor":%q,"range":%g}]}`+"\n", fields, anchor, metres)
}

func TestTagIsNamedByTheStreamThenTheSource(t *testing.T) {
	r := newRig(t, Source{Name: "a", Driver: "json"}, Source{Name: "b", Driver: "json", Tag: "cart"})
	r.send("a", "", Bytes, 1, message("", "A", 1)+message(`"tag":"7",`, "A", 2))
	r.send("a", "topic", Message, 2, message("", "A", 3))
	r.send("b", "", Bytes, 3, message("", "A", 4)+message(`"tag":"8",`, "A", 5)+message(`"tag":"9",`, "A", 6))
	r.want(t, "a A 1", "7 A 2", "topic A 3", "cart A 4", "cart A 5", "9 A 6")
	if notices := r.Notices(); len(notices) != 1 || !strings.Contains(notices[0], "several tags") {
		t.Errorf("notices: %q", notices)
	}
}

func TestPeersOfAnAnchorAreTags(t *testing.T) {
	r := newRig(t, Source{Name: "wall", Driver: "json", Anchor: "A1"})
	r.send("wall", "", Bytes, 1, `{"ranges":[{"anchor":"17","range":2},{"anchor":"18","range":3}]}`+"\n")
	r.want(t, "17 A1 2", "18 A1 3")
}

func TestSendersDoNotMixAndABreakVoidsAPartialLine(t *testing.T) {
	r := newRig(t, Source{Name: "net", Driver: "json"})
	first, second := message("", "A", 1), message("", "B", 2)
	r.send("net", "x", Bytes, 1, first[:20])
	r.send("net", "y", Bytes, 1, second[:20])
	r.send("net", "x", Bytes, 1, first[20:])
	r.send("net", "y", Break, 1, "")
	r.send("net", "y", Bytes, 1, second[20:])
	r.send("net", "z", Datagram, 1, strings.TrimSpace(message("", "C", 3)))
	r.want(t, "net A 1", "net C 3")
}

func TestRoundHeardByTwoNodesCountsOnce(t *testing.T) {
	r := newRig(t, Source{Name: "a", Driver: "json"}, Source{Name: "b", Driver: "json"})
	r.send("a", "", Bytes, 1.00, message(`"tag":"T",`, "A", 1))
	r.send("b", "", Bytes, 1.02, message(`"tag":"T",`, "A", 1)+message(`"tag":"T",`, "B", 1)+message(`"tag":"U",`, "A", 1))
	r.send("a", "", Bytes, 1.10, message(`"tag":"T",`, "A", 1)) // a still tag repeats itself
	r.send("b", "", Bytes, 3.00, message(`"tag":"T",`, "A", 1))
	r.send("a", "", Bytes, 5.00, message(`"tag":"T","seq":4,`, "A", 2))
	r.send("b", "", Bytes, 5.01, message(`"tag":"T","seq":4,`, "A", 2.01)+message(`"tag":"T","seq":5,`, "A", 2))
	r.want(t, "T A 1", "T B 1", "U A 1", "T A 1", "T A 1", "T A 2", "T A 2")
	if got := r.drops.Counts()[health.DropDuplicateRange]; got != 2 {
		t.Errorf("%d duplicates counted", got)
	}
}

func TestCorruptInputIsCountedAndMentionedOnce(t *testing.T) {
	r := newRig(t, Source{Name: "a", Driver: "json"})
	r.send("a", "", Bytes, 1, message("", "A", 1)+`{"ranges":[{"anch`+"\n"+`{"ranges":[{`+"\n"+message("", "A", 2))
	r.want(t, "a A 1", "a A 2")
	if got := r.Counters(obs.FromSeconds(3))[0]; got.Corrupt != 2 || got.Observations != 2 || got.Age != 2 {
		t.Errorf("%+v", got)
	}
	if notices := r.Notices(); len(notices) != 1 {
		t.Errorf("notices: %q", notices)
	}
}

func TestLimits(t *testing.T) {
	r := newRig(t, Source{Name: "a", Driver: "json"})
	r.send("a", strings.Repeat("x", obs.MaxID+1), Message, 1, message("", "A", 1))
	for i := range links.MaxStreams + 4 {
		r.send("a", fmt.Sprint(i), Bytes, 1, "{")
	}
	if got := r.drops.Counts(); got[health.DropIDTooLong] != 1 || got[health.DropTooManySenders] != 5 {
		t.Errorf("drops: %v", got)
	}
	r.send("a", "later", Bytes, 100, message("", "A", 2))
	r.want(t, "a A 2")
}

func TestSpacer(t *testing.T) {
	round := func(tag string, anchors ...string) obs.Observation {
		var ranges obs.Ranges
		for _, anchor := range anchors {
			ranges = append(ranges, obs.Range{Anchor: anchor})
		}
		return obs.Observation{Tag: tag, Value: ranges}
	}
	uptime := func(ms uint64) obs.Observation {
		o := round("", "A", "B")
		o.Clock = obs.DeviceClock{Uptime: obs.Counter{Value: ms, Modulus: 1 << 16}, Unit: time.Millisecond}
		return o
	}
	for name, c := range map[string]struct {
		dump []obs.Observation
		want []float64
	}{
		"rounds":          {[]obs.Observation{round("", "A", "B"), round("", "B", "C"), round("", "A", "B")}, []float64{0, 0.1, 0.2}},
		"two tags":        {[]obs.Observation{round("1", "A", "B"), round("2", "A", "B"), round("1", "A", "B")}, []float64{0, 0, 0.1}},
		"a range a line":  {[]obs.Observation{round("", "A"), round("", "B"), round("", "A"), round("", "B")}, []float64{0, 0, 0.1, 0.1}},
		"wrap and reboot": {[]obs.Observation{uptime(65500), uptime(14), uptime(9014), uptime(5), uptime(25)}, []float64{0, 0.05, 9.05, 9.15, 9.17}},
	} {
		spacer := newSpacer()
		for i, o := range c.dump {
			if spacer.stamp(&o, 100*time.Millisecond); o.Time != obs.FromSeconds(c.want[i]) {
				t.Errorf("%s: observation %d at %v s, want %v", name, i, o.Time.Seconds(), c.want[i])
			}
		}
	}
}

func TestNamedTagStaysTheSameAcrossAReconnect(t *testing.T) {
	r := newRig(t, Source{Name: "a", Driver: "json", Tag: "cart"})
	r.send("a", "", Bytes, 1, message(`"tag":"8",`, "A", 1)+message(`"tag":"9",`, "A", 2))
	r.send("a", "", Break, 2, "")
	r.send("a", "", Bytes, 3, message(`"tag":"9",`, "A", 3)+message(`"tag":"8",`, "A", 4))
	r.want(t, "cart A 1", "9 A 2", "9 A 3", "cart A 4")
}

func TestSpacerKeepsThePaceOfATagThatFirstCameInASilence(t *testing.T) {
	spacer := newSpacer()
	stamp := func(tag string, milliseconds uint64) obs.Time {
		clock := obs.DeviceClock{Uptime: obs.Counter{Value: milliseconds, Modulus: 1e9}, Unit: ms}
		o := obs.Observation{Tag: tag, Clock: clock, Value: obs.Position{}}
		spacer.stamp(&o, 100*ms)
		return o.Time
	}
	stamp("1", 0)
	stamp("2", 60_000)
	stamp("1", 60_050)
	if first, second := stamp("2", 60_100), stamp("2", 60_200); second.Sub(first) != 100*ms {
		t.Errorf("rounds 0.1 s apart are stamped %v and %v s", first.Seconds(), second.Seconds())
	}
}

func TestWholeSecondsGiveWayToArrival(t *testing.T) {
	r := newRig(t, Source{Name: "a", Driver: "json"})
	for i := range 50 {
		arrival := 100 + float64(i)/10
		r.send("a", "", Bytes, arrival, message(fmt.Sprintf(`"time":%d,`, 1_800_000_000+i/10), "A", 1))
		if got := r.got[i].Time; got != obs.FromSeconds(arrival) {
			t.Fatalf("the round at %g s is stamped %g", arrival, got.Seconds())
		}
	}
}
