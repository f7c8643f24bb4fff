package capture

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"skewd/ingest/internal/links"
	"skewd/internal/shared/health"
	"skewd/internal/testkit"
	"skewd/positioning/obs"
)

func startIn(dir string, megabytes float64) (*Recorder, *health.Drops) {
	drops := &health.Drops{}
	return Start(Settings{Dir: dir, MaxMegabytes: megabytes}, drops, slog.New(slog.DiscardHandler)), drops
}

func mustBegin(t testing.TB, r *Recorder) {
	t.Helper()
	if err := r.Begin(Header{Site: json.RawMessage(`{"rate":10}`), Learned: json.RawMessage(`{"a":1}`)}); err != nil {
		t.Fatal(err)
	}
}

// sample records a short run, and returns its file and what follows the header.
func sample(t testing.TB) ([]byte, []Record) {
	dir := t.TempDir()
	r, _ := startIn(dir, 100)
	mustBegin(t, r)
	var records []Record
	for i := range 10 {
		chunk := links.Chunk{Time: obs.Time(i), Source: "cart", Stream: "a/b", Kind: links.ChunkKind(i % 4), Data: []byte(strings.Repeat(marker, i))}
		tick := Tick{Time: obs.Time(-i), Wall: WallClock{Offset: time.Duration(5-i) * time.Hour, Synchronised: i%2 == 0}}
		r.Chunk(chunk)
		r.Tick(tick)
		records = append(records, chunk, tick)
	}
	site := json.RawMessage(`{"anchors":[{"id":"0012","position":[0.1,1e-9,3]}]}`)
	if err := r.Reload(site); err != nil {
		t.Fatal(err)
	}
	r.Close(nil)
	paths, err := Files(dir)
	if err != nil || len(paths) != 1 {
		t.Fatal(paths, err)
	}
	data, err := os.ReadFile(paths[0])
	if err != nil {
		t.Fatal(err)
	}
	return data, append(records, Reload{site})
}

func readAll(data []byte) (*Reader, []Record, error) {
	reader, err := NewReader(bytes.NewReader(data))
	var records []Record
	for err == nil {
		var record Record
		if record, err = reader.Next(); err == nil {
			records = append(records, record)
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return reader, records, err
}

func TestRoundTrip(t *testing.T) {
	data, want := sample(t)
	reader, got, err := readAll(data)
	if err != nil || reader.Cut || reader.Header.Part != 1 || string(reader.Header.Learned) != `{"a":1}` {
		t.Fatalf("%+v, %v", reader, err)
	}
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Error(diff)
	}
}

func TestEveryCutReadsUpToTheCut(t *testing.T) {
	data, want := sample(t)
	longest := -1
	for cut := range data {
		// After a power loss, a file's last block may also read as zeros.
		for _, tail := range [][]byte{nil, make([]byte, 64)} {
			_, got, err := readAll(append(data[:cut:cut], tail...))
			if err != nil && longest < 0 {
				continue // the header is not whole yet
			}
			if err != nil || len(got) < longest-1 || !cmp.Equal(want[:len(got)], got, cmpopts.EquateEmpty()) {
				t.Fatalf("cut at %d: %d records, %v", cut, len(got), err)
			}
			longest = max(longest, len(got))
		}
	}
	if longest < len(want)-1 {
		t.Errorf("at most %d of %d records were read", longest, len(want))
	}
}

func TestDamageCostsOneRecord(t *testing.T) {
	data, want := sample(t)
	first := bytes.Index(data, []byte("cart"))
	for at := first; at < first+300; at++ {
		damaged := bytes.Clone(data)
		damaged[at] ^= 0x40
		_, got, err := readAll(damaged)
		gaps := 0
		for i := range got {
			if got[i] == (Gap{}) {
				gaps++
			}
		}
		if err != nil || len(got) != len(want) || gaps != 1 {
			t.Fatalf("damage at %d: %d records, %d gaps, %v", at, len(got), gaps, err)
		}
	}
}

func TestLaterReleases(t *testing.T) {
	data, want := sample(t)
	if _, got, err := readAll(appendTick(appendRecord(data, 'Z', []byte("new")), Tick{})); err != nil || len(got) != len(want)+1 {
		t.Errorf("an unknown kind of record: %d records, %v", len(got), err)
	}
	if _, _, err := readAll([]byte("skewd capture 2\n")); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("a newer format: %v", err)
	}
}

func TestRotationKeepsTheNewestWithinTheBudget(t *testing.T) {
	dir := t.TempDir()
	notes := filepath.Join(dir, "notes.skewd")
	if err := os.WriteFile(notes, make([]byte, 200_000), 0o600); err != nil {
		t.Fatal(err)
	}
	r, drops := startIn(dir, 0.1)
	defer r.Close(nil)
	noise := rand.NewChaCha8([32]byte{})
	for i := range 300 {
		if r.WantsHeader() {
			mustBegin(t, r)
		}
		data := make([]byte, 1000)
		_, _ = noise.Read(data)
		r.Chunk(links.Chunk{Time: obs.Time(i), Data: data})
	}
	var files []file
	testkit.Eventually(t, "the folder to be tidied", func() bool {
		files, _ = list(dir)
		var total, last int64
		for i, f := range files {
			info, err := os.Stat(f.path)
			if err != nil || (i < len(files)-1 && !strings.HasSuffix(f.path, ".gz")) {
				return false
			}
			total, last = total+info.Size(), info.Size()
		}
		if total <= 50_000 {
			return false
		}
		// Pruning is over once the finished files leave room for two more.
		newest := files[len(files)-1]
		return total <= 100_000 && total-last <= r.folder.budget-2*r.folder.fileLimit && newest.number == r.part
	})
	next := obs.Time(-1)
	for _, f := range files[:len(files)-1] {
		packed, _ := os.ReadFile(f.path)
		unpacker, err := gzip.NewReader(bytes.NewReader(packed))
		if err != nil {
			t.Fatal(err)
		}
		data, _ := io.ReadAll(unpacker)
		_, records, _ := readAll(data)
		for _, record := range records {
			if at := record.(links.Chunk).Time; next >= 0 && at != next {
				t.Fatalf("%s has chunk %d where %d belongs", f.path, at, next)
			}
			next = record.(links.Chunk).Time + 1
		}
	}
	if _, err := os.Stat(notes); err != nil || next < 280 || len(drops.Counts()) > 0 {
		t.Errorf("another file: %v; chunks up to %d; drops %v", err, next, drops.Counts())
	}
}

func TestBacklogIsBoundedAndMarked(t *testing.T) {
	drops := &health.Drops{}
	r := &Recorder{drops: drops} // with no goroutine to write, as behind a hung disk
	mustBegin(t, r)
	for range 100 {
		r.Chunk(links.Chunk{Data: make([]byte, maxBacklog/10)})
	}
	if got := drops.Counts()[health.DropCapture]; got != 90 {
		t.Errorf("%d drops", got)
	}
	r.backlog = 0
	r.Tick(Tick{})
	if _, got, _ := readAll(r.batches[0].data); len(got) != 12 || got[10] != (Gap{}) {
		t.Errorf("%d records", len(got))
	}
}

func FuzzReader(f *testing.F) {
	data, _ := sample(f)
	f.Add(data)
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, records, _ := readAll(data); len(records) > len(data)/headLength {
			t.Errorf("%d records from %d bytes", len(records), len(data))
		}
	})
}

func TestTidyLeavesAFileThatIsBeingCreated(t *testing.T) {
	path := filepath.Join(t.TempDir(), "000001-20260101T000000Z.skewd")
	if err := errors.Join(os.WriteFile(path, nil, 0o600), tidy(t.Context(), filepath.Dir(path), 1000)); err != nil {
		t.Fatal(err)
	}
	if _, err := os.Stat(path); err != nil {
		t.Error(err)
	}
}
