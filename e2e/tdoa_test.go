package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/installer/eval"
	"skewd/internal/shared/rangejson"
	"skewd/internal/shared/table"
	"skewd/internal/testkit"
	"skewd/positioning/obs"
)

// replayError replays tables in a folder, and gives the horizontal RMSE and the number of a tag's fixes in a span of seconds.
func replayError(t *testing.T, dir, tag string, span [2]float64, args ...string) (rmse, fixes float64) {
	t.Helper()
	replayed := mustSkewd(t, append([]string{"replay", "--anchors", filepath.Join(dir, "anchors.csv")}, args...)...)
	track, err := table.ReadTrack(writeFile(t, "fixes.csv", replayed))
	if err != nil {
		t.Fatal(err)
	}
	known, err := table.ReadTrack(filepath.Join(dir, "truth.csv"))
	if err != nil {
		t.Fatal(err)
	}
	truth, squares := eval.NewTruth(known.Tags[tag]), 0.0
	for _, fix := range track.Tags[tag] {
		if want, ok := truth.At(fix.Time); ok && span[0] < fix.Time.Seconds() && fix.Time.Seconds() < span[1] {
			miss := math.Hypot(fix.At.X-want.X, fix.At.Y-want.Y)
			squares, fixes = squares+miss*miss, fixes+1
		}
	}
	return math.Sqrt(squares / fixes), fixes
}

func TestSimulatedTimeDifferencesReplayBesideRanges(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	mustSkewd(t, "simulate", "--out", dir, "--duration", "20s", writeFile(t, "scene.yaml", `
anchors:
  - {id: A1, position: [0, 0, 2.5]}
  - {id: A2, position: [10, 0, 2.5]}
  - {id: "=A,3", position: [10, 8, 2.5]}
  - {id: A4, position: [0, 8, 2.5]}
  - {id: A5, position: [5, 9, 2.5]}
tags:
  - {id: badge, tdoa: true, path: [{at: [2, 2, 1], pause: 2}, {at: [8, 2, 1]}, {at: [5, 6, 1]}]}
  - {id: cart, path: [{at: [3, 5, 1]}, {at: [7, 5, 1]}]}`))
	for _, tag := range []string{"badge", "cart"} {
		for _, flag := range []string{"--lag=0", "--lag=1", "--smooth"} {
			rmse, fixes := replayError(t, dir, tag, [2]float64{0, 20}, flag, "--tag-height", "1", filepath.Join(dir, "tdoa.csv"), filepath.Join(dir, "ranges.csv"))
			if fixes < 195 || !(rmse < 0.2) {
				t.Errorf("%s with %s: %g fixes with an RMSE of %.2f m", tag, flag, fixes, rmse)
			}
		}
	}
}

func TestRealFlightsOnTimeDifferencesBeatTheGatedEKF(t *testing.T) {
	t.Parallel()
	folder, flights := testkit.Shared(t, "data/tdoa"), 0
	err := table.Each(filepath.Join(folder, "baselines.csv"), []table.Column{{Name: "run"}, {Name: "gated_ekf"}}, func(row *table.Reader) {
		dir := filepath.Join(folder, row.Text(0))
		var meta struct {
			Airborne [2]float64 `json:"airborne_s"`
		}
		if err := json.Unmarshal([]byte(readText(t, filepath.Join(dir, "meta.json"))), &meta); err != nil {
			t.Fatal(err)
		}
		span := [2]float64{meta.Airborne[0] + 1, meta.Airborne[1]}
		if rmse, fixes := replayError(t, dir, "1", span, filepath.Join(dir, "tdoa.csv")); !(rmse < 0.85*row.Number(1)) || fixes < 9.9*(span[1]-span[0]) {
			t.Errorf("%s: %g fixes with an RMSE of %.3f m, against %g", row.Text(0), fixes, rmse, row.Number(1))
		}
		flights++
	})
	if err != nil || flights == 0 {
		t.Errorf("%d flights: %v", flights, err)
	}
}

func TestTimeDifferencesPassAGatewayAndACapture(t *testing.T) {
	t.Parallel()
	broker, port, round := testkit.StartMosquitto(t), testkit.NewPort(t), 0
	client := testkit.Subscribe(t, broker.URL, "skewd/room/tags/#")
	port.Serve(func(elapsed time.Duration, _ []byte) []byte {
		if round > int(elapsed/(100*time.Millisecond)) {
			return nil
		}
		round = int(elapsed/(100*time.Millisecond)) + 1
		var differences obs.Differences
		paths := roomRanges(r3.Vec{X: 2, Y: 3, Z: 1}, round)
		for _, path := range paths[1:] {
			differences = append(differences, obs.Difference{Anchor: path.Anchor, Reference: paths[0].Anchor, Metres: path.Metres - paths[0].Metres})
		}
		return append(rangejson.Append(nil, obs.Observation{Tag: "cart", Value: differences}), '\n')
	})
	runService(t, fmt.Sprintf("site: room\ngateway: south\nhttp: {listen: \"127.0.0.1:0\"}\nmqtt: {broker: %q, forward: true}\n"+
		"sources: [{name: radio, link: %s}]\n", broker.URL, port.Path))
	solver := runService(t, roomYAML+brokerYAML(broker.URL)+"capture: {dir: captures}\nsources: [{name: gateways, link: mqtt}]\n")
	waitForCart(t, client, 2, 3)
	client.Wait(cartPositions, 10)
	published := slices.Clone(client.Messages(cartPositions))
	solver.stop(t)
	wantReplayed(t, published, filepath.Join(solver.dir(), "captures"))
}

func TestCheckJudgesALayoutForTimeDifferences(t *testing.T) {
	t.Parallel()
	site := writeFile(t, "site.yaml", roomYAML+"sources: [{name: gateways, link: mqtt}]\nzones: [{name: porch, polygon: [[11, 2], [13, 2], [13, 5]]}]\n")
	if got := skewd(t, "check", "-c", site); got.exit != 0 || got.stderr != "" {
		t.Errorf("for ranges: %+v", got)
	}
	if got := skewd(t, "check", "--tdoa", "-c", site); got.exit != 0 || !strings.Contains(got.stderr, `weak geometry: in zone "porch"`) {
		t.Errorf("for time differences: %+v", got)
	}
}
