package yamlfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"strings"

	"skewd/internal/shared/lazy"
	"skewd/internal/shared/table"
	"skewd/internal/shared/textfile"
)

// maxFileSize is the longest file, in bytes. It leaves room for a floor plan written into it.
const maxFileSize = 16 << 20

// tableHeader matches a first line of names with separators between them, which no file of keys begins with.
var tableHeader = lazy.Regexp(`^"?\pL[^:#\n]*[,;\t][^:#\n]*\n`)

// Decode reads a file over the defaults in into.
func Decode[T any](path string, into *T) (*Decoder, error) {
	text, err := ReadText(path)
	if err != nil {
		return nil, err
	}
	return DecodeText(path, text, into)
}

// DecodeText is Decode for what ReadText would give. Text that is indented with tabs is read
// at whichever usual tab width makes the most sense of it.
func DecodeText[T any](path, text string, into *T) (best *Decoder, err error) {
	if tableHeader().MatchString(text) {
		return nil, fmt.Errorf(`%s:1: this is a table, not YAML; a table of anchors goes after --anchors, or in the YAML as "anchors: %s"`, path, filepath.Base(path))
	}
	if fault := checkLength(text); fault != nil { // before the tabs are worked on
		return nil, fmt.Errorf("%s:%d: %w", path, fault.line, fault)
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
		spaced := expandTabs(text, width)
		root, fault := parseYAML(spaced)
		if fault != nil {
			err = fmt.Errorf("%s:%d: %w", path, fault.line, fault)
			continue
		}
		candidate, d := defaults, NewDecoder[T]()
		d.source, d.dir, d.text, d.tree = path, dir, spaced, root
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

// ReadText returns a file as UTF-8 with plain line ends.
func ReadText(path string) (string, error) {
	file, err := textfile.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(textfile.Decode(file), maxFileSize+1))
	if err == nil && len(data) > maxFileSize {
		err = &fs.PathError{Op: "read", Path: path, Err: fmt.Errorf("larger than %d MB, so it is no configuration", maxFileSize>>20)}
	}
	if _, named := errors.AsType[*fs.PathError](err); err != nil && !named {
		err = &fs.PathError{Op: "read", Path: path, Err: err}
	}
	return lineEnds.Replace(string(data)), err
}

// Resolve makes a relative path start from dir, or from the home folder after "~/".
func Resolve(dir, path string) string {
	if rest, found := strings.CutPrefix(path, "~/"); found {
		if home, err := os.UserHomeDir(); err == nil {
			return filepath.Join(home, rest)
		}
	}
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

// ReadAnchors fills a slice of structs that have an ID and a Position from a table of anchors.
func (d *Decoder) ReadAnchors(into any, path string) {
	d.readAnchors(reflect.ValueOf(into).Elem(), "", 0, path)
}

func (d *Decoder) readAnchors(into reflect.Value, key string, line int, path string) {
	rows, err := table.ReadAnchors(path)
	if err != nil {
		d.refusef(key, line, "%v", textfile.Advise(err))
	}
	into.SetZero()
	for i, row := range rows {
		anchor := reflect.New(into.Type().Elem()).Elem()
		for field, value := range anchor.Fields() {
			value.Set(reflect.ValueOf(row).FieldByName(field.Name))
		}
		into.Set(reflect.Append(into, anchor))
		d.Places[fmt.Sprintf("anchors[%d]", i)] = Place{source: path, line: row.Line}
	}
}
