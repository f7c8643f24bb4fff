package e2e

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/health"
	"skewd/internal/sim/devices"
	"skewd/internal/testkit"
	"skewd/positioning/obs"
)

// uwbCorners are where each family of anchor IDs stands, give or take its height.
var uwbCorners = []r3.Vec{{}, {X: 8}, {X: 8, Y: 6}, {Y: 6}}

type uwbAnchors struct {
	ids    []string
	height float64
}

var (
	pansAnchors     = uwbAnchors{[]string{"0A01", "1E10", "CAFE", "0004"}, 2.2}
	numberedAnchors = uwbAnchors{[]string{"0", "1", "2", "3"}, 2.4}
	firaAnchors     = uwbAnchors{[]string{"0x0001", "0x0002", "0x0003", "0x0004"}, 2.6}
	sketchAnchors   = uwbAnchors{[]string{"1A", "2B", "3C", "1784"}, 2.8}
)

func (a uwbAnchors) at(id string) r3.Vec {
	return r3.Add(uwbCorners[slices.Index(a.ids, id)], r3.Vec{Z: a.height})
}

// uwbModule is a kind of device. Its name is also its source's and its tag's.
type uwbModule struct {
	name, driver string
	anchors      uwbAnchors
	powerUp      func() devices.Device
}

func streaming(format devices.Streamer) func() devices.Device {
	return func() devices.Device { return format }
}

var uwbModules = []uwbModule{
	{"dwm1001", "dwm1001", pansAnchors, func() devices.Device { return new(devices.DWM1001) }},
	{"dwm1001-les", "dwm1001", pansAnchors, func() devices.Device { return &devices.DWM1001{InShell: true, LES: true, LastCommand: "les"} }},
	{"dwm1001-tlv", "dwm1001-tlv", pansAnchors, func() devices.Device { return new(devices.DWM1001) }},
	{"linktrack-tag", "linktrack", numberedAnchors, streaming(devices.AppendNodeFrame2)},
	{"linktrack-console", "linktrack", numberedAnchors, streaming(devices.AppendAnchorFrame0)},
	{"dwm3001", "dwm3001", firaAnchors, func() devices.Device { return new(devices.DWM3001) }},
	{"dwm3001-older", "dwm3001", firaAnchors, func() devices.Device { return &devices.DWM3001{OlderSDK: true} }},
	{"mauwb", "mauwb", numberedAnchors, streaming(devices.AppendMaUWB)},
	{"dw1000", "dw1000", sketchAnchors, streaming(devices.AppendDW1000)},
	{"trek1000", "trek1000", numberedAnchors, streaming(devices.AppendTREK1000)},
	{"hr-rtls", "trek1000", numberedAnchors, streaming(devices.AppendHRRTLS)},
	{"bu01", "bu01", numberedAnchors, func() devices.Device { return new(devices.BU01) }},
	{"bu03", "bu03", numberedAnchors, streaming(devices.AppendBU03)},
	{"json", "json", sketchAnchors, streaming(devices.AppendJSON)},
}

// pluggedModule plays a module on a pty at 10 Hz, with 3 cm of noise.
type pluggedModule struct {
	uwbModule
	port *testkit.Port

	mu     sync.Mutex
	device devices.Device
	place  r3.Vec
	booted time.Time
	rounds int
	random *rand.Rand
}

func (m *pluggedModule) boot(place r3.Vec) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.device, m.place, m.booted, m.rounds = m.powerUp(), place, time.Now(), 0
}

func (m *pluggedModule) step(_ time.Duration, received []byte) []byte {
	m.mu.Lock()
	defer m.mu.Unlock()
	uptime := time.Since(m.booted)
	out := m.device.Receive(uptime, received)
	if due := int(uptime / (100 * time.Millisecond)); due > m.rounds {
		m.rounds = due
		round := devices.Round{Tag: 5, Number: due, Uptime: uptime, AnchorAt: m.anchors.at}
		for _, id := range m.anchors.ids {
			metres := r3.Norm(r3.Sub(m.anchors.at(id), m.place)) + 0.03*m.random.NormFloat64()
			round.Ranges = append(round.Ranges, obs.Range{Anchor: id, Metres: metres})
		}
		out = append(out, m.device.Measure(round)...)
	}
	return out
}

// awaitFixes waits for five right fixes in a row, and returns when the first of them arrived.
func (m *pluggedModule) awaitFixes(t *testing.T, subscriber *testkit.Subscriber) (first time.Time) {
	t.Helper()
	testkit.Eventually(t, fmt.Sprintf("fixes of %s at %v", m.name, m.place), func() bool {
		run := 0
		for _, message := range subscriber.Messages("skewd/default/tags/" + m.name + "/position") {
			if fix := readFix(t, message.Payload); fix.State != "tracking" || fix.from(m.place) > 0.25 {
				run = 0
			} else if run++; run == 1 {
				first = message.Arrived
			} else if run == 5 {
				return true
			}
		}
		return false
	})
	return first
}

func uwbSite(modules []*pluggedModule, named bool, broker string) string {
	var anchors, sources, tags strings.Builder
	for _, family := range []uwbAnchors{pansAnchors, numberedAnchors, firaAnchors, sketchAnchors} {
		for _, id := range family.ids {
			at := family.at(id)
			fmt.Fprintf(&anchors, "  - {id: %s, position: [%g, %g, %g]}\n", id, at.X, at.Y, at.Z)
		}
	}
	for _, m := range modules {
		driver := "auto"
		if named {
			driver = m.driver
		}
		fmt.Fprintf(&sources, "  - {name: %[1]s, tag: %[1]s, driver: %s, link: %q}\n", m.name, driver, m.port.Path)
		fmt.Fprintf(&tags, "  %s: {height: 1}\n", m.name)
	}
	return fmt.Sprintf("anchors:\n%ssources:\n%stags:\n%smqtt: {broker: %q}\nhttp: {listen: \"127.0.0.1:0\"}\n", &anchors, &sources, &tags, broker)
}

// With -v it prints how long each device took to give right fixes after the replug.
func TestEveryUWBDriverGivesFixesAndAgainAfterAReplug(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"named", "auto"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			broker := testkit.StartMosquitto(t)
			var modules []*pluggedModule
			for i, kind := range uwbModules {
				m := &pluggedModule{uwbModule: kind, port: testkit.NewPort(t), random: rand.New(rand.NewPCG(uint64(i), 0))}
				m.boot(r3.Vec{X: 1 + 0.5*float64(i), Y: 2, Z: 1})
				m.port.Serve(m.step)
				modules = append(modules, m)
			}
			subscriber := testkit.Subscribe(t, broker.URL, "skewd/default/tags/+/position")
			daemon := start(t, "run", "-c", writeFile(t, "site.yaml", uwbSite(modules, mode == "named", broker.URL)))
			for _, m := range modules {
				m.awaitFixes(t, subscriber)
			}

			for _, m := range modules {
				m.port.Unplug()
			}
			testkit.Eventually(t, "every port to be missed", func() bool {
				return strings.Count(daemon.output(), "source unavailable") >= len(modules)
			})
			time.Sleep(time.Second) // lets the pause between attempts grow to its longest
			subscriber.Forget()
			replugged := time.Now()
			for _, m := range modules {
				// A fix at a new place cannot come from old data.
				m.boot(r3.Add(m.place, r3.Vec{Y: 1}))
				m.port.Plug()
			}
			for _, m := range modules {
				t.Logf("%s: %.1f s", m.name, m.awaitFixes(t, subscriber).Sub(replugged).Seconds())
			}
			daemon.stop(t)
		})
	}
}

func TestListenerGivesFixesOfEveryTagAndAgainAfterAReplug(t *testing.T) {
	t.Parallel()
	port, places := testkit.NewPort(t), map[string]r3.Vec{"0A11": {X: 1, Y: 2, Z: 1}, "0B22": {X: 6, Y: 4, Z: 1}}
	random := rand.New(rand.NewPCG(1, 1))
	port.Serve(func(time.Duration, []byte) (lines []byte) {
		time.Sleep(90 * time.Millisecond)
		for tag, place := range places {
			lines = devices.AppendListenerLEC(lines, tag, obs.Position{At: r3.Add(place, r3.Vec{X: 0.02 * random.NormFloat64()}), Quality: 80})
		}
		return lines
	})
	s := runService(t, embeddedYAML+"http: {listen: \"127.0.0.1:0\"}\nsources: [{link: "+port.Path+"}]\n")
	client := testkit.Subscribe(t, s.brokerURL, "skewd/default/tags/+/position")
	for range 2 {
		for tag, place := range places {
			client.WaitLatest("skewd/default/tags/"+tag+"/position", func(payload string) bool {
				fix := readFix(t, payload)
				return fix.State == "tracking" && fix.from(place) < 0.25
			})
		}
		port.Unplug()
		s.waitHealth("the tags to coast", func(h health.Snapshot) bool { return h.Tags.Tracking == 0 })
		client.Forget()
		port.Plug()
	}
}
