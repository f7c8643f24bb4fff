package e2e

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/ingest"
)

// The files in testdata/v1 are as users stored them with format version 1. They are never edited.

func TestVersion1ConfigOpens(t *testing.T) {
	t.Parallel()
	if got := mustSkewd(t, "check", "-c", "testdata/v1/site.yaml"); !strings.Contains(got, "hall-a") {
		t.Errorf("check printed %q", got)
	}
}

// The capture is 3 s of the demo, with every kind of record and of input, and a zone added by a reload.
const version1Capture = "testdata/v1/capture.skewd.gz"

func TestVersion1CaptureReplays(t *testing.T) {
	t.Parallel()
	if ranges := strings.Count(mustSkewd(t, "decode", version1Capture), "\n") - 1; ranges != 959 {
		t.Errorf("%d ranges", ranges)
	}
	got, last := skewd(t, "replay", "--format", "jsonl", version1Capture), map[string]publishedFix{}
	for line := range strings.Lines(got.stdout) {
		fix := readFix(t, line)
		last[fix.Tag] = fix
	}
	if got.exit != 0 || len(last) != 6 || strings.Contains(got.stderr, "dropped") || strings.Contains(got.stderr, "cut off") {
		t.Fatalf("exit %d, %d tags: %s", got.exit, len(last), got.stderr)
	}
	for tag, truth := range map[string]r3.Vec{"pallet": {X: 27, Y: 2.2}, "forklift": {X: 17.35, Y: 7.6}} {
		if fix := last[tag]; fix.from(truth) > 0.4 || !slices.Contains(fix.Zones, "Reloaded") {
			t.Errorf("%s ends at %+v", tag, fix)
		}
	}
}

func version1Site(t *testing.T) (site config.Site, stored []byte) {
	unpacker, err := gzip.NewReader(strings.NewReader(readText(t, version1Capture)))
	if err != nil {
		t.Fatal(err)
	}
	var whole bytes.Buffer
	_, _ = whole.ReadFrom(unpacker)
	recording, err := ingest.OpenRecording([]string{version1Capture}, ingest.RecordingOptions{})
	if err != nil {
		t.Fatal(err)
	}
	defer recording.Close()
	site = config.Default().Site
	if err := recording.Records(func(record ingest.Record) error {
		if header, ok := record.(ingest.Header); ok {
			return json.Unmarshal(header.Site, &site)
		}
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	_, stored, _ = bytes.Cut(whole.Bytes(), []byte(`"settings":`))
	return site, stored
}

// wantKept requires every value of the first JSON value in stored to be in now, which may have more keys.
func wantKept(t *testing.T, stored, now []byte) {
	t.Helper()
	var want, got any
	if json.NewDecoder(bytes.NewReader(stored)).Decode(&want) != nil || json.Unmarshal(now, &got) != nil {
		t.Fatalf("not JSON: %s", now)
	}
	addedKeys := cmp.FilterPath(func(path cmp.Path) bool {
		old, _ := path.Last().Values()
		_, inObject := path.Last().(cmp.MapIndex)
		return inObject && !old.IsValid()
	}, cmp.Ignore())
	if diff := cmp.Diff(want, got, addedKeys); diff != "" {
		t.Errorf("lost or changed on opening:\n%s", diff)
	}
}

func TestVersion1CaptureKeepsEverySetting(t *testing.T) {
	t.Parallel()
	site, stored := version1Site(t)
	now, _ := json.Marshal(site)
	wantKept(t, stored, now)
}

func TestVersion1StateOpensWhole(t *testing.T) {
	t.Parallel()
	site, _ := version1Site(t)
	anchors, _ := json.Marshal(site.Anchors)
	for name, site := range map[string]string{"state.json": "anchors: " + string(anchors) + "\n", "state-gnss-only.json": ""} {
		stored := readText(t, "testdata/v1/"+name)
		path := writeFile(t, "state.json", stored)
		runService(t, site+embeddedYAML+"http: {listen: \"127.0.0.1:0\"}\n", "STATE_DIRECTORY="+filepath.Dir(path)).stop(t)
		saved := readText(t, path)
		if saved == stored {
			t.Errorf("%s was not saved again, so nothing shows that it was read", name)
		}
		wantKept(t, migrated(t, stored), []byte(saved))
	}
}

// migrated is what a version 1 state must become: its changes from the first guesses turn into the site's estimate.
func migrated(t *testing.T, stored string) []byte {
	t.Helper()
	type change struct{ Change float64 }
	var old struct {
		Learned struct {
			Sky     any
			Site    map[string]change
			Anchors []struct {
				ID       string
				Position [3]float64
				Offset   change
			}
		}
	}
	if err := json.Unmarshal([]byte(stored), &old); err != nil {
		t.Fatal(err)
	}
	learned := map[string]any{"sky": old.Learned.Sky}
	if site := old.Learned.Site; site != nil {
		var anchors []any
		odds := 0.05 * math.Exp(site["log_blocked"].Change)
		for _, a := range old.Learned.Anchors {
			anchors = append(anchors, map[string]any{"id": a.ID, "listed": a.Position, "offset": a.Offset.Change, "nlos": odds / (1 + odds)})
		}
		learned["estimate"] = map[string]any{
			"offset": site["location"].Change, "slope": 0.035 + site["slope"].Change, "anchors": anchors,
			"jitter": 0.025 * math.Exp(site["log_jitter"].Change), "spread": 0.05 * math.Exp(site["log_multipath"].Change),
		}
	}
	want, _ := json.Marshal(map[string]any{"version": 1, "learned": learned})
	return want
}
