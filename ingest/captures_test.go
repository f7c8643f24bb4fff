package ingest

import (
	"bytes"
	"compress/gzip"
	"errors"
	"log/slog"
	"os"
	"testing"

	"skewd/ingest/internal/capture"
	"skewd/internal/shared/health"
)

func TestCaptureIsReadOnceWhileTheDaemonCompressesIt(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	dir := t.TempDir()
	recorder := capture.Start(Capture{Dir: dir, MaxMegabytes: 1}, &health.Drops{}, slog.New(slog.DiscardHandler))
	must(recorder.Begin(Header{}))
	recorder.Tick(Tick{})
	recorder.Close(nil)
	paths, err := capture.Files(dir)
	must(err)
	plain, err := os.ReadFile(paths[0])
	must(err)
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, err = packer.Write(plain)
	must(errors.Join(err, packer.Close(), os.WriteFile(paths[0]+".gz", packed.Bytes(), 0o600)))

	input, err := OpenRecording([]string{paths[0], paths[0] + ".gz"}, RecordingOptions{Warn: func(text string) { t.Error(text) }})
	must(err)
	must(os.Remove(paths[0]))
	records := 0
	must(input.Records(func(Record) error { records++; return nil }))
	if records != 2 {
		t.Errorf("%d records, want the header and the tick", records)
	}
}
