package textfile

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return packed.String()
}

func zipped(text string, names ...string) string {
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	for _, name := range names {
		member, _ := w.Create(name)
		_, _ = io.WriteString(member, text)
	}
	_ = w.Close()
	return packed.String()
}

func unpack(t testing.TB, data string) (string, error) {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(data), 0o600); err != nil {
		t.Fatal(err)
	}
	file, err := Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	text, err := io.ReadAll(file)
	return string(text), err
}

func TestPackedFilesAreRead(t *testing.T) {
	var rows strings.Builder
	for i := 0; rows.Len() < 2*maxSurplus; i++ { // a tag at rest, which packs better than any real one
		fmt.Fprintf(&rows, "%d.0,a-tag-with-a-long-name,A1,3.25\n", 1700000000+i)
	}
	want := rows.String()
	for name, data := range map[string]string{
		"plain": want, "gzip": gzipped(want), "zip": zipped(want, "logs/", "logs/a.csv", "__MACOSX/logs/._a.csv", ".DS_Store"),
	} {
		if got, err := unpack(t, data); err != nil || got != want {
			t.Errorf("%s gave %d bytes, %v", name, len(got), err)
		}
	}
	if got, err := unpack(t, gzipped(zipped(gzipped("a,b"), "a.csv.gz"))); err != nil || got != "a,b" {
		t.Errorf("three layers gave %q, %v", got, err)
	}
}

func TestOtherArchivesAreNamed(t *testing.T) {
	var tarred bytes.Buffer
	_ = tar.NewWriter(&tarred).WriteHeader(&tar.Header{Name: "a.csv"})
	zeros := strings.Repeat("\x00", 4*maxSurplus)
	for data, want := range map[string]string{
		gzipped(tarred.String()):                  "is a tar archive",
		"BZh91AY&SY...":                           "bzip2",
		"\xFD7zXZ\x00\x00":                        "xz",
		zipped("", "[Content_Types].xml", "xl/a"): "workbook",
		zipped("1", "a.csv", "b.csv"):             `holds "a.csv" and "b.csv"`,
		zipped("1"):                               "empty",
		zipped("1", "a.csv")[:40]:                 "cannot be read",
		gzipped(gzipped(gzipped(gzipped("1")))):   "archive of archives",
		gzipped(zeros):                            "times its size",
		gzipped(zipped(zeros, "a")):               "times its size",
		zipped(zeros, "a"):                        "times its size",
	} {
		if got, err := unpack(t, data); err == nil || !strings.Contains(err.Error(), want) || len(got) > 2*maxSurplus {
			t.Errorf("got %d bytes and %v, want %s", len(got), err, want)
		}
	}
}

func FuzzOpen(f *testing.F) {
	f.Add(gzipped("a,b\n"))
	f.Add(zipped("a,b\n", "a.csv"))
	f.Fuzz(func(t *testing.T, data string) {
		if got, _ := unpack(t, data); len(got) > 2*maxSurplus+2*maxRatio*len(data) {
			t.Fatalf("%d bytes gave %d", len(data), len(got))
		}
	})
}
