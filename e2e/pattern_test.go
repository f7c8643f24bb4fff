package e2e

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/sim/devices"
	"skewd/internal/testkit"
)

func TestEverySampleOfADeviceIsDetected(t *testing.T) {
	t.Parallel()
	dir := testkit.Shared(t, "field/devices")
	samples, _ := filepath.Glob(filepath.Join(dir, "*.[bt][ix][nt]"))
	if len(samples) == 0 {
		t.Fatal("no samples")
	}
	for _, path := range samples {
		if filepath.Base(path) == "pozyx-pos.txt" {
			if got := mustSkewd(t, "decode", "--show", "positions", path); !strings.Contains(got, ",0x6A10,2.001,2.999,1.000,") {
				t.Errorf("Pozyx gave:\n%s", got)
			}
		} else if diff := cmp.Diff(expectedRanges(t, path), decodedRanges(t, path)); diff != "" {
			t.Errorf("%s: %s", filepath.Base(path), diff)
		}
	}
}

func ownSketch(dst []byte, round devices.Round) []byte {
	for _, one := range round.Ranges {
		dst = fmt.Appendf(dst, "t=%d beacon %s: %.0f\r\n", round.Uptime.Milliseconds(), one.Anchor, 100*one.Metres)
	}
	return dst
}

func plug(t *testing.T, kind uwbModule) *pluggedModule {
	module := &pluggedModule{uwbModule: kind, port: testkit.NewPort(t), random: rand.New(rand.NewPCG(1, 2))}
	module.boot(r3.Vec{X: 3, Y: 2, Z: 1})
	module.port.Serve(module.step)
	return module
}

// trackSources runs a daemon with some sources until a module's tag is tracked where it is.
func trackSources(t *testing.T, module *pluggedModule, sources string) *service {
	t.Helper()
	yaml := embeddedYAML + "http: {listen: \"127.0.0.1:0\"}\ntag_height: 1\nanchors:\n"
	for _, id := range module.anchors.ids {
		at := module.anchors.at(id)
		yaml += fmt.Sprintf("  - {id: %s, position: [%g, %g, %g]}\n", id, at.X, at.Y, at.Z)
	}
	daemon := runService(t, yaml+sources)
	module.awaitFixes(t, testkit.Subscribe(t, daemon.brokerURL, "skewd/default/tags/+/position"))
	return daemon
}

func TestAPatternTracksOverAPortAndItsCaptureKeepsIt(t *testing.T) {
	t.Parallel()
	module, captures := plug(t, uwbModule{"cart", "", sketchAnchors, streaming(ownSketch)}), t.TempDir()
	trackSources(t, module, fmt.Sprintf("capture: {dir: %q}\nsources:\n  - {name: cart, link: %q, pattern: 't={time} beacon {anchor}: {range}', unit: cm}\n",
		captures, module.port.Path)).stop(t)
	if fixes := mustSkewd(t, "replay", captures); strings.Count(fixes, ",cart,tracking,") < 5 {
		t.Errorf("the capture gave:\n%s", fixes)
	}
	if rows := mustSkewd(t, "decode", "--pattern", "{anchor}: {range}", "--unit", "mm", captures); !strings.Contains(rows, ",cart,1A,0.4") {
		t.Errorf("another pattern gave:\n%.300s", rows)
	}
}

func TestProbeProposesAPatternAndWritesItsConfig(t *testing.T) {
	t.Parallel()
	module := plug(t, uwbModule{"cart", "", sketchAnchors, streaming(ownSketch)})
	if got := skewd(t, "probe", module.port.Path); got.exit != 1 || !strings.Contains(got.stderr, "--pattern 'beacon {anchor}: {range}' --unit cm") {
		t.Fatalf("got %+v", got)
	}
	yaml := mustSkewd(t, "probe", "--pattern", "beacon {anchor}: {range}", "--unit", "cm", module.port.Path)
	if !strings.Contains(yaml, "pattern: \"beacon {anchor}: {range}\"\n    unit: cm\n") || !strings.Contains(yaml, `id: "1784"`) {
		t.Errorf("got:\n%s", yaml)
	}
}

func TestLinksThatNameNoPeerTrackOneTag(t *testing.T) {
	t.Parallel()
	var module *pluggedModule
	sources := "sources:\n"
	for i, id := range sketchAnchors.ids {
		module = plug(t, uwbModule{"tag", "", sketchAnchors, streaming(func(dst []byte, round devices.Round) []byte {
			return fmt.Appendf(dst, "DIST: %.2f m\r\n", round.Ranges[i].Metres)
		})})
		sources += fmt.Sprintf("  - {link: %q, anchor: %s}\n", module.port.Path, id)
	}
	trackSources(t, module, sources)
}

func TestAnRYUW122PollsTheSitesAnchors(t *testing.T) {
	t.Parallel()
	module := plug(t, uwbModule{"cart", "ryuw122", sketchAnchors, func() devices.Device { return new(devices.RYUW122) }})
	trackSources(t, module, fmt.Sprintf("sources: [{name: cart, driver: ryuw122, link: %q}]\n", module.port.Path))
}

func TestPatternsOnFiles(t *testing.T) {
	t.Parallel()
	log := writeFile(t, "log", strings.Repeat("Mar 14 09:26:53 pi cat[7]: A1 -> 3.86\nMar 14 09:26:53 pi cat[7]: A2 -> 5.11\n", 3))
	if got := mustSkewd(t, "decode", "--pattern", "{anchor} -> {range}", log); strings.Count(got, ",A2,5.110") != 3 {
		t.Errorf("got:\n%s", got)
	}
	for _, c := range []struct {
		args []string
		exit int
		want string
	}{
		{[]string{"decode", log}, 1, "--pattern '{anchor} -> {range}'"},
		{[]string{"decode", "--pattern", "{anchor};{range}", log}, 1, "no line of"},
		{[]string{"decode", "--pattern", "{anchor} {dist}", log}, 2, "--pattern: the pattern has the unknown field {dist}"},
		{[]string{"replay", "--pattern", "{range}", "--unit", "yd", log}, 2, `--unit: "yd" is not a unit`},
		{[]string{"probe", "--unit", "cm"}, 2, "add a pattern"},
		{[]string{"check", "-c", writeFile(t, "site.yaml", "sources:\n  - link: mqtt\n    pattern: '{anchor}'\n")}, 2, "site.yaml:3: sources[0].pattern: the pattern has no {range}"},
		{[]string{"check", "-c", writeFile(t, "site.yaml", "sources:\n  - link: mqtt\n    pattern: {anchor},{range}\n")}, 2, "quotes"},
	} {
		if got := skewd(t, c.args...); got.exit != c.exit || !strings.Contains(got.stderr, c.want) {
			t.Errorf("%q: got exit %d and %q, want %d and %q", c.args, got.exit, got.stderr, c.exit, c.want)
		}
	}
}
