package config

import (
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"

	"skewd/internal/shared/textfile"
)

// maxFileSize is the longest file, in bytes. It leaves room for a floor plan written into it.
const maxFileSize = 16 << 20

// tableHeader matches a first line of names with separators between them, which no file of keys begins with.
var tableHeader = regexp.MustCompile(`^"?\pL[^:#\n]*[,;\t][^:#\n]*\n`)

// DecodeFile reads another kind of YAML file by the rules of the configuration, over the defaults in into.
// check then records what is impossible, by key, and the error gives each problem its line.
func DecodeFile[T any](path string, into *T, check func(addf func(key, format string, args ...any))) error {
	d, err := decodeFile(path, into)
	if err != nil {
		return err
	}
	check(d.addf)
	return d.err(d.places)
}

// decodeFile reads a file that is indented with tabs at whichever usual tab width makes the most sense of it.
func decodeFile[T any](path string, into *T) (best *decoder, err error) {
	text, err := readText(path)
	if err != nil {
		return nil, err
	}
	if tableHeader.MatchString(text) {
		return nil, fmt.Errorf(`%s:1: this is a table, not YAML; a table of anchors goes after --anchors, or in the YAML as "anchors: %s"`, path, filepath.Base(path))
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	defaults, widths := *into, []int{2, 4, 8}
	if !strings.Contains(text, "\t") {
		widths = widths[:1]
	}
	for _, width := range widths {
		root, fault := parseYAML(expandTabs(text, width))
		if fault != nil {
			err = fmt.Errorf("%s:%d: %w", path, fault.line, fault)
			continue
		}
		candidate, d := defaults, newDecoder[T]()
		d.source, d.dir = path, dir
		d.decode(root, reflect.ValueOf(&candidate).Elem(), "")
		if best == nil || len(d.found) < len(best.found) {
			*into, best = candidate, d
		}
	}
	if best == nil {
		return nil, err
	}
	return best, nil
}

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", textfile.BOM, "", "\x1A", "")

// readText returns a file as UTF-8 with plain line ends.
func readText(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(textfile.Decode(file), maxFileSize+1))
	if err == nil && len(data) > maxFileSize {
		err = &fs.PathError{Op: "read", Path: path, Err: fmt.Errorf("larger than %d MB, so it is no configuration", maxFileSize>>20)}
	}
	return lineEnds.Replace(string(data)), err
}
