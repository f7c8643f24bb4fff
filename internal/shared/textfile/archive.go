package textfile

import (
	"archive/zip"
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"slices"
	"strings"

	"skewd/internal/shared/spelling"
)

const (
	// maxLayers admits a gzipped file in a zip archive that was gzipped again on its way.
	maxLayers = 3
	// maxPipedZip is the largest zip archive that is held in memory, for want of a file to seek in.
	maxPipedZip = 64 << 20
	// Measurements shrink to a twentieth at best, and the same bytes over and over to less than 1/maxRatio.
	// A stretch that unpacks to maxSurplus more than that ratio explains is refused.
	maxRatio   = 150
	maxSurplus = 2 << 20
)

var errBomb = fmt.Errorf("it unpacks to over %d times its size, which no measurements do; if it is sound, unpack it first", maxRatio)

// otherPackings are what Unpack can only name, by the bytes at an offset.
var otherPackings = []struct {
	offset      int
	magic, what string
}{
	{0, "\xFD7zXZ\x00", "compressed with xz; unpack it first"},
	{4, "1AY&SY", "compressed with bzip2; unpack it first"},
	{0, "\x28\xB5\x2F\xFD", "compressed with zstd; unpack it first"},
	{0, "\x04\x22\x4D\x18", "compressed with lz4; unpack it first"},
	{0, "\x1F\x9D\x90", "compressed with Unix compress (.Z); unpack it first, as gzip -d does"},
	{0, "7z\xBC\xAF\x27\x1C", "a 7z archive; unpack it first"},
	{0, "Rar!\x1A\x07", "a RAR archive; unpack it first"},
	{257, "ustar", "a tar archive; unpack it first"},
	{0, "\xD0\xCF\x11\xE0\xA1\xB1", "a workbook; save the sheet as CSV"},
	{0, "#ROSBAG V", `a ROS bag; export its topic with "rostopic echo -p -b"`},
	{0, "\x89MCAP", "an MCAP archive; export its topic as CSV"},
	{0, "SQLite format 3", "an SQLite database or ROS 2 bag; export its table or topic as CSV"},
}

// Open opens a file and unpacks it.
func Open(path string) (io.ReadCloser, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	r, err := Unpack(path, file, func(int) {})
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	return struct {
		io.Reader
		io.Closer
	}{r, file}, nil
}

// Unpack returns what a file holds, out of gzip or a zip archive of one file, and refuses other archives by name.
// progress is told of the bytes read from the file.
func Unpack(name string, file *os.File, progress func(int)) (io.Reader, error) {
	source := &packed{file: file, progress: progress, credit: maxSurplus}
	r := bufio.NewReader(source)
	for layer := 0; ; layer++ {
		head, err := r.Peek(sniffSize)
		var inner io.Reader
		switch isZip := bytes.HasPrefix(head, []byte("PK\x03\x04")) || bytes.HasPrefix(head, []byte("PK\x05\x06")); {
		case !isZip && !bytes.HasPrefix(head, []byte{0x1F, 0x8B, 8}):
			if what := otherPacking(head); what != "" {
				return nil, fmt.Errorf("%s is %s", name, what)
			}
			return unpacked{afterPeek(r, head, err), source}, nil
		case layer == maxLayers:
			err = errors.New("it is an archive of archives; unpack it first")
		case isZip:
			inner, err = source.unzip(r, layer == 0)
		default:
			inner, err = gzip.NewReader(r)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		r = bufio.NewReader(inner)
	}
}

func otherPacking(head []byte) string {
	for _, p := range otherPackings {
		if len(head) > p.offset && bytes.HasPrefix(head[p.offset:], []byte(p.magic)) {
			return p.what
		}
	}
	return ""
}

// packed is a file, each byte of which earns credit for what it may unpack to.
type packed struct {
	file     *os.File
	progress func(int)
	credit   int
}

func (p *packed) Read(b []byte) (int, error) { return p.earn(p.file.Read(b)) }

func (p *packed) earn(n int, err error) (int, error) {
	p.progress(n)
	p.credit = min(p.credit, maxSurplus) + maxRatio*n
	return n, err
}

func (p *packed) ReadAt(b []byte, offset int64) (int, error) { return p.earn(p.file.ReadAt(b, offset)) }

// unpacked spends that credit.
type unpacked struct {
	io.Reader
	source *packed
}

func (u unpacked) Read(b []byte) (int, error) {
	if u.source.credit < 0 {
		return 0, errBomb
	}
	n, err := u.Reader.Read(b)
	u.source.credit -= n
	return n, err
}

// unzip opens the one file of an archive, which is either the outermost layer or read from r.
func (p *packed) unzip(r io.Reader, outermost bool) (io.Reader, error) {
	var archive *zip.Reader
	info, err := p.file.Stat()
	if err == nil && outermost && info.Mode().IsRegular() {
		archive, err = zip.NewReader(p, info.Size())
	} else {
		archive, err = p.holdZip(r)
	}
	if err != nil {
		return nil, fmt.Errorf("the zip archive cannot be read: %w", err)
	}
	members := slices.DeleteFunc(archive.File, func(f *zip.File) bool {
		return f.FileInfo().IsDir() || strings.HasPrefix(f.Name, "__MACOSX/") || strings.HasPrefix(path.Base(f.Name), ".")
	})
	names := make([]string, len(members))
	for i, member := range members {
		names[i] = fmt.Sprintf("%.60q", member.Name)
	}
	switch {
	case slices.Contains(names, `"[Content_Types].xml"`), slices.Contains(names, `"mimetype"`):
		return nil, errors.New("this is a workbook; save the sheet as CSV")
	case len(members) == 0:
		return nil, errors.New("the zip archive is empty")
	case len(members) > 1:
		return nil, fmt.Errorf("the zip archive holds %s; unpack it, and name the files to read", spelling.List(names))
	case members[0].Flags&1 != 0:
		return nil, errors.New("the zip archive is encrypted; unpack it first")
	}
	member, err := members[0].Open()
	if err != nil {
		return nil, fmt.Errorf("%w; unpack the archive first", err)
	}
	return member, nil
}

func (p *packed) holdZip(r io.Reader) (*zip.Reader, error) {
	data, err := io.ReadAll(io.LimitReader(unpacked{r, p}, maxPipedZip))
	if err != nil {
		return nil, err
	} else if len(data) == maxPipedZip {
		return nil, fmt.Errorf("one of over %d MB must be a file of its own", maxPipedZip>>20)
	}
	p.progress = func(int) {}
	return zip.NewReader(heldZip{bytes.NewReader(data), p}, int64(len(data)))
}

// heldZip earns credit as it is unpacked, as the file would have.
type heldZip struct {
	io.ReaderAt
	source *packed
}

func (h heldZip) ReadAt(b []byte, offset int64) (int, error) {
	return h.source.earn(h.ReaderAt.ReadAt(b, offset))
}
