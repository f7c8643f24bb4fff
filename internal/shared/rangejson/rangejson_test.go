package rangejson_test

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/rangejson"
	"skewd/internal/shared/wire"
	"skewd/internal/testkit/drivertest"
	"skewd/positioning/obs"
)

const good = `{"ranges":[{"anchor":"A","range":2.5}]}`

var cases = []drivertest.Case{
	{Name: "least", Input: good, Want: "A=2.5"},
	{Name: "every key", Input: `{"tag":"t","time":5,"seq":260,"seq_modulus":256,"x":{"y":"}"},"ranges":[{"range":-1e-1,"anchor":"B","rx_power":-80,"fp_power":-90}]}`, Want: "t: B=-0.1/-80/-90 #4"},
	{Name: "no separator", Input: good + good + "\r\n", Want: "A=2.5 | A=2.5"},
	{Name: "indented", Input: "{\n  \"ranges\": [\n    {\n      \"anchor\": \"A\",\n      \"range\": 2.5\n    }\n  ]\n}\n", Want: "A=2.5"},
	{Name: "byte order mark", Input: "\ufeff" + good, Want: "A=2.5"},
	{Name: "IDs stay text", Input: `{"tag":1E10,"ranges":[{"anchor":"a/\"#\u00e4\\","range":1},{"anchor":12,"range":2}]}`, Want: `1E10: a/"#ä\=1 12=2`},
	{Name: "no answer", Input: `{"ranges":[{"anchor":"A","range":null}]}`, Want: "none"},
	{Name: "anchors come first", Input: `{"ranges":[],"anchors":[{"id":"A","position":[1,2,3]}]}`, Want: "A at {1 2 3} | none"},
	{Name: "differences", Input: `{"differences":[{"anchor":1,"reference":"B","difference":-2.5},{"anchor":"B","reference":"B","difference":0},{"anchor":"C","reference":"B","difference":null}]}`, Want: "1-B=-2.5"},
	{Name: "ranges and differences", Input: `{"tag":"t","differences":[{"anchor":"A","reference":"B","difference":1}],` + good[1:], Want: "t: A=2.5 | t: A-B=1"},
	{Name: "no reference", Input: `{"differences":[{"anchor":"A","difference":1}]}`, Want: "corrupt"},
	{Name: "position", Input: `{"position":[1,2,3]}`, Want: "fix {1 2 3} q100"},
	{Name: "cut in a string", Input: good[:15] + "\n" + good, Want: "corrupt | A=2.5"},
	{Name: "cut before an entry", Input: good[:11] + "\n" + good, Want: "corrupt | A=2.5"},
	{Name: "cut with no line end", Input: good[:35] + good, Want: "corrupt | A=2.5"},
	{Name: "text", Input: "hello\n" + good, Want: "corrupt | A=2.5"},
	{Name: "misspelt key", Input: `{"ranges":[{"anchor":"A","dist":2.5}]}`, Want: "corrupt"},
	{Name: "no ranges", Input: `{"tag":"t"}`, Want: "corrupt"},
	{Name: "range as text", Input: `{"ranges":[{"anchor":"A","range":"NaN"}]}`, Want: "corrupt"},
	{Name: "infinite range", Input: `{"ranges":[{"anchor":"A","range":1e999}]}`, Want: "corrupt"},
	{Name: "bad time", Input: `{"time":"noon","ranges":[]} {"time":1e300,"ranges":[]} {"time":-1,"ranges":[]}`, Want: "corrupt | corrupt | corrupt"},
	{Name: "flat position", Input: `{"position":[1,2]}`, Want: "corrupt"},
	{Name: "impossible fix", Input: `{"lat":91,"lon":0} {"lat":1} {"lat":1,"lon":1,"solution":"guess"}`, Want: "corrupt | corrupt | corrupt"},
}

func TestDecode(t *testing.T) { drivertest.Run(t, rangejson.Driver, cases) }

func FuzzDecode(f *testing.F) { drivertest.Fuzz(f, rangejson.Driver, cases) }

func TestLimits(t *testing.T) {
	entries := func(n int) string {
		return `{"ranges":[` + strings.Repeat(`{"anchor":"A","range":1},`, n-1) + `{"anchor":"A","range":1}]}` + "\n"
	}
	drivertest.Run(t, rangejson.Driver, []drivertest.Case{
		{Name: "most ranges", Input: entries(obs.MaxRangesPerRound), Want: strings.TrimSpace(strings.Repeat("A=1 ", obs.MaxRangesPerRound))},
		{Name: "too many ranges", Input: entries(obs.MaxRangesPerRound+1) + good, Want: "corrupt | A=2.5"},
		{Name: "too long", Input: entries(wire.MaxLine) + good, Want: "corrupt | A=2.5"},
	})
}

func TestEveryFormOfTimeAgrees(t *testing.T) {
	for _, form := range []string{`1767225600.25`, `1767225600250`, `"2026-01-01T00:00:00.25Z"`, `"2026-01-01T02:00:00.250+02:00"`} {
		got := drivertest.Decode(rangejson.Driver, []byte(`{"ranges":[],"time":`+form+`}`))
		if got[0].Clock.UTC != 1767225600_250_000_000 {
			t.Errorf("%s gives %+v", form, got)
		}
	}
}

func TestAppendIsTheInverseOfDecoding(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	text := func() string {
		return []string{"A1", "0012", `"}{\`, "<ä>\n", "a/#"}[random.IntN(5)]
	}
	vector := func() r3.Vec {
		return r3.Vec{X: random.Float64(), Y: 1e-9 * random.Float64(), Z: 1e22 * random.Float64()}
	}
	unknown := r3.Vec{X: math.NaN(), Y: math.NaN(), Z: math.NaN()}
	for i := range 200 {
		clock := obs.DeviceClock{Name: text(), UTC: obs.Time(random.Int64N(4e18)), Sequence: obs.Counter{Value: uint64(i), Modulus: 1 << (8 << (i % 3))}}
		for _, want := range []obs.Observation{
			{Value: obs.Ranges{}},
			{Value: obs.Anchor{ID: text(), Position: vector()}},
			{Tag: text(), Clock: clock, Value: obs.Ranges{{Anchor: text(), Metres: random.NormFloat64()}, {Anchor: text(), Power: -80.5, FirstPathPower: -91}}},
			{Tag: text(), Clock: clock, Value: obs.Differences{{Anchor: text(), Reference: "R", Metres: random.NormFloat64()}, {Anchor: "R", Reference: text()}}},
			{Tag: text(), Clock: clock, Value: obs.Position{At: vector(), Quality: i % 101}},
			{Tag: text(), Clock: clock, Value: obs.GeoFix{Lat: -61.5, Lon: 179.25, Height: math.NaN(), Sigma: vector(), Velocity: unknown, Solution: obs.Solution(i % 5), Satellites: i}},
		} {
			message := rangejson.Append(nil, want)
			if diff := cmp.Diff([]obs.Observation{want}, drivertest.Decode(rangejson.Driver, message), cmpopts.EquateNaNs()); diff != "" {
				t.Fatalf("%s\n%s", message, diff)
			}
		}
	}
}

func BenchmarkDecode(b *testing.B) {
	var ranges obs.Ranges
	for i := range 8 {
		ranges = append(ranges, obs.Range{Anchor: "A" + strconv.Itoa(i), Metres: float64(3217+1013*i) / 1000})
	}
	message := rangejson.Append(nil, obs.Observation{Tag: "forklift-12", Clock: obs.DeviceClock{UTC: 1767225600_250_000_000}, Value: ranges})
	decoder := rangejson.Driver.NewDecoder()
	b.ReportAllocs()
	for b.Loop() {
		decoder.Decode(message, wire.Discard)
	}
}
