package drivers

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"skewd/internal/shared/wire"
	"skewd/internal/sim/devices"
	"skewd/internal/testkit/drivertest"
	"skewd/positioning/obs"
)

var (
	hexIDs      = []string{"A001", "0B02", "1E10", "D004"}
	numberedIDs = []string{"0", "1", "2", "3"}
	addresses   = []string{"0x0001", "0x0002", "0x0003", "0x0004"}
)

// format is one layout that a device streams in.
type format struct {
	name, driver string
	anchors      []string
	encode       devices.Streamer
}

var formats = []format{
	{"lec", "dwm1001", hexIDs, func(dst []byte, r devices.Round) []byte { return devices.AppendLEC(dst, r.Ranges, r.AnchorAt) }},
	{"les", "dwm1001", hexIDs, func(dst []byte, r devices.Round) []byte { return devices.AppendLES(dst, r.Ranges, r.AnchorAt) }},
	{"tlv", "dwm1001-tlv", hexIDs, devices.AppendLocation},
	{"Tag_Frame0", "linktrack", numberedIDs, devices.AppendTagFrame0},
	{"Anchor_Frame0", "linktrack", numberedIDs, devices.AppendAnchorFrame0},
	{"Node_Frame2", "linktrack", numberedIDs, devices.AppendNodeFrame2},
	{"Node_Frame3", "linktrack", numberedIDs, devices.AppendNodeFrame3},
	{"Node_Frame4", "linktrack", numberedIDs, devices.AppendNodeFrame4},
	{"Node_Frame5", "linktrack", numberedIDs, devices.AppendNodeFrame5},
	{"notification", "dwm3001", addresses, devices.AppendNotification},
	{"block", "dwm3001", addresses, devices.AppendBlock},
	{"mauwb", "mauwb", numberedIDs, devices.AppendMaUWB},
	{"dw1000", "dw1000", hexIDs, devices.AppendDW1000},
	{"trek1000", "trek1000", numberedIDs, devices.AppendTREK1000},
	{"hr-rtls", "trek1000", numberedIDs, devices.AppendHRRTLS},
	{"bu01", "bu01", numberedIDs, devices.AppendBU01},
	{"bu03 USB", "bu03", numberedIDs, devices.AppendBU03},
	{"bu03 pins", "bu03", numberedIDs, devices.AppendBU03Pins},
	{"json", "json", hexIDs, devices.AppendJSON},
}

// stream returns n rounds and the ranges in them.
func (f format) stream(n int) (data []byte, ranges obs.Ranges) {
	for i := range n {
		round := drivertest.Round(i, time.Duration(i)*100*time.Millisecond, f.anchors...)
		data, ranges = f.encode(data, round), append(ranges, round.Ranges...)
	}
	return data, ranges
}

func allRanges(all []obs.Observation) (ranges obs.Ranges) {
	for _, o := range all {
		round, _ := o.Value.(obs.Ranges)
		ranges = append(ranges, round...)
	}
	return ranges
}

func detect(data []byte) string {
	d := newDetector(protocols)
	d.Decode(data, wire.Discard)
	d.Flush(wire.Discard)
	driver, _ := d.Detected()
	return driver.Name
}

func TestEveryFormatIsDetectedFromOneRound(t *testing.T) {
	for _, f := range formats {
		data, want := f.stream(1)
		if got := detect(data); got != f.driver {
			t.Errorf("%s: detected %q", f.name, got)
		}
		if diff := cmp.Diff(want, allRanges(drivertest.Decode(auto, data))); diff != "" {
			t.Errorf("%s: %s", f.name, diff)
		}
	}
}

func TestNoDriverRecognisesAnothersFormat(t *testing.T) {
	for _, f := range formats {
		data, _ := f.stream(50)
		for _, driver := range protocols {
			decoder := driver.NewDecoder()
			decoder.Decode(data, wire.Discard)
			if recognised := decoder.Recognised() > 0; recognised != (driver.Name == f.driver) {
				t.Errorf("%s recognises %s: %v", driver.Name, f.name, recognised)
			}
		}
	}
}

// A port opens, and a file ends, at any byte. That may cost the round that is cut, but must not invent a range.
func TestACutAnywhereGivesOnlyTrueRanges(t *testing.T) {
	for _, f := range formats {
		data, want := f.stream(3)
		named, _ := lookup(f.driver)
		first, _ := f.stream(1)
		for cut := 1; cut < len(first); cut += 1 + len(first)/300 {
			head := allRanges(drivertest.Decode(auto, data[cut:]))
			tail := allRanges(drivertest.Decode(named, data[:len(data)-cut]))
			if len(head) < 8 || !slices.Equal(head, want[len(want)-len(head):]) || len(tail) < 8 || !slices.Equal(tail, want[:len(tail)]) {
				t.Fatalf("%s without %d bytes:\nat the start %v\nat the end %v", f.name, cut, head, tail)
			}
		}
	}
}

func TestNoiseIsCountedAndNeverTakenForADevice(t *testing.T) {
	noise := drivertest.Noise(10*maxUnexplained, 1)
	got := drivertest.Decode(auto, noise)
	if name := detect(noise); name != "" || count[obs.Corrupt](got) != len(got) || len(got) < 10 {
		t.Errorf("detected %q and emitted %s", name, drivertest.Describe(got))
	}
}

func TestWhatIsHeldIsBounded(t *testing.T) {
	d := newDetector(protocols)
	d.Decode(bytes.Repeat([]byte("hello\n"), 2000), wire.Discard)
	for _, rival := range d.rivals {
		if len(rival.held) > maxHeld+1 {
			t.Errorf("%s holds %d observations", rival.driver.Name, len(rival.held))
		}
	}
}

func TestADeviceSwappedWithinOneStreamIsFollowed(t *testing.T) {
	before, _ := formats[0].stream(5)
	after, want := formats[5].stream(130)
	whole := drivertest.Decode(auto, before, after)
	if got := allRanges(whole); len(got) < 400 || !slices.Equal(got[len(got)-400:], want[len(want)-400:]) {
		t.Errorf("only %d ranges", len(got))
	}
	if split := drivertest.Decode(auto, drivertest.Split(slices.Concat(before, after), 999, 1)...); !cmp.Equal(whole, split) {
		t.Error("the split of the bytes matters")
	}
}

func TestABadDatagramDoesNotSpoilTheNext(t *testing.T) {
	var got []obs.Observation
	decoder, emit := auto.NewDecoder(), func(o obs.Observation) { got = append(got, o) }
	for _, datagram := range []string{`{"ranges":[{"anch`, "", `{"ranges":[{"anchor":"A","range":2}]}`} {
		decoder.Decode([]byte(datagram), emit)
		decoder.Flush(emit)
	}
	if text := drivertest.Describe(got); text != "corrupt | A=2" {
		t.Error(text)
	}
}

func TestTableRowsAreComplete(t *testing.T) {
	for _, name := range Names() {
		driver, ok := lookup(name)
		if !ok || driver.Device == "" || len(driver.Bauds) == 0 || driver.Rate <= 0 || driver.Silence <= 0 || name != strings.ToLower(name) {
			t.Errorf("%s: %+v", name, driver)
		}
		for _, superseded := range driver.Supersedes {
			if _, ok := lookup(superseded); !ok {
				t.Errorf("%s supersedes %s, which is not in the table", name, superseded)
			}
		}
	}
}

func FuzzAuto(f *testing.F) {
	var seeds []drivertest.Case
	for _, format := range formats {
		data, _ := format.stream(2)
		seeds = append(seeds, drivertest.Case{Input: string(data)})
	}
	drivertest.Fuzz(f, auto, seeds)
}

func BenchmarkDecode(b *testing.B) {
	const rounds = 100
	for _, f := range formats {
		b.Run(f.name, func(b *testing.B) {
			data, _ := f.stream(rounds)
			decoder := auto.NewDecoder()
			b.SetBytes(int64(len(data)))
			for b.Loop() {
				decoder.Decode(data, wire.Discard)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/rounds, "ns/round")
		})
	}
}

func lookup(name string) (wire.Driver, bool) {
	driver, ok := Lookup(name)
	return driver.protocol, ok
}
