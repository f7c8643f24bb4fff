package e2e

import (
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/internal/testkit"
)

func plugForProbe(t *testing.T, name string) *pluggedModule {
	kind := uwbModules[slices.IndexFunc(uwbModules, func(module uwbModule) bool { return module.name == name })]
	module := &pluggedModule{uwbModule: kind, port: testkit.NewPort(t), random: rand.New(rand.NewPCG(1, 2))}
	module.boot(r3.Vec{X: 3, Y: 2, Z: 1})
	module.port.Serve(module.step)
	return module
}

func TestProbePrintsAConfigThatTracks(t *testing.T) {
	t.Parallel()
	module := plugForProbe(t, "dwm1001")
	got := skewd(t, "probe", module.port.Path)
	if got.exit != 0 || !strings.Contains(got.stderr, "Qorvo DWM1001") || !strings.Contains(got.stderr, "0A01 3.") {
		t.Fatalf("exit %d:\n%s", got.exit, got.stderr)
	}
	daemon := runService(t, got.stdout+"mqtt: {listen: \"127.0.0.1:0\"}\nhttp: {listen: \"127.0.0.1:0\"}\n")
	const topic = "skewd/default/tags/dwm1001/position"
	testkit.Subscribe(t, daemon.brokerURL, topic).WaitLatest(topic, func(payload string) bool {
		fix := readFix(t, payload)
		return math.Hypot(fix.X-module.place.X, fix.Y-module.place.Y) < 0.2
	})
}

func TestProbeNamesModulesThatKnowNoPositions(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"dwm3001", "linktrack-tag"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			module := plugForProbe(t, name)
			yaml := mustSkewd(t, "probe", module.port.Path)
			filledIn := strings.NewReplacer("#- {", "- {", "#t", "t", "x, y, z", "1, 2, 3").Replace(yaml)
			for text, anchors := range map[string]int{yaml: 0, filledIn: len(module.anchors.ids)} {
				site, err := config.LoadSite(writeFile(t, "site.yaml", text))
				if err != nil || site.Sources[0].Driver != module.driver || len(site.Anchors) != anchors {
					t.Errorf("%v in\n%s", err, text)
				}
			}
		})
	}
}

func TestProbeOfAMissingPort(t *testing.T) {
	t.Parallel()
	if got := skewd(t, "probe", filepath.Join(t.TempDir(), "ttyACM0")); got.exit != 1 || got.stdout != "" || !strings.Contains(got.stderr, "no such port") {
		t.Errorf("got %+v", got)
	}
}
