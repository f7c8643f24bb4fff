package textfile

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"io"
	"os"
	"unicode/utf8"

	"golang.org/x/text/transform"
)

// maxLine is the longest line, in bytes. It leaves room for a table with a column for every anchor of a site.
const maxLine = 256 << 10

// Line is one line of text, in UTF-8 and without its ending.
type Line struct {
	Text []byte
	// Number counts from 1.
	Number int
	// Guessed says that the line was not Unicode, and was read as Windows-1252.
	Guessed bool
	// TooLong says that Text is only the line's beginning.
	TooLong bool
}

// Lines splits text in any encoding that Decode knows at LF, CRLF or CR, in bounded memory.
type Lines struct {
	scanner *bufio.Scanner
	number  int
	// skipping is set from the cut in a line that is too long until that line's end.
	skipping bool
	afterCR  bool
	// inPieces has the rest of such a line follow as more lines, and cut says that this one was cut.
	inPieces, cut bool
}

// NewLines starts reading r.
func NewLines(r io.Reader) *Lines {
	l := &Lines{scanner: bufio.NewScanner(Narrow(r))}
	l.scanner.Buffer(make([]byte, bufferSize), 2*maxLine)
	l.scanner.Split(l.split)
	return l
}

// Next returns a line whose Text is valid until the next call, or io.EOF.
func (l *Lines) Next() (Line, error) {
	if !l.scanner.Scan() {
		if err := l.scanner.Err(); err != nil {
			return Line{}, err
		}
		return Line{}, io.EOF
	}
	l.number++
	line := Line{Text: bytes.TrimPrefix(l.scanner.Bytes(), []byte(BOM)), Number: l.number, TooLong: l.skipping || l.cut}
	l.cut = false
	if !utf8.Valid(line.Text) {
		line.Text, _, _ = transform.Bytes(legacy{}, line.Text) // every byte has a reading
		line.Guessed = true
	}
	return line, nil
}

func (l *Lines) split(data []byte, atEOF bool) (advance int, token []byte, err error) {
	for advance < len(data) {
		rest := data[advance:]
		if l.afterCR && !atEOF && string(rest) == "\r" {
			break
		}
		if l.afterCR && (rest[0] == '\n' || bytes.HasPrefix(rest, []byte("\r\n"))) { // text mode on Windows makes CR CR LF
			advance += bytes.IndexByte(rest, '\n') + 1
			l.afterCR = false
			continue
		}
		end := lineEnd(rest)
		switch {
		case end >= 0:
			advance += end + 1
			l.afterCR = rest[end] == '\r'
			if !l.skipping {
				return advance, rest[:end], nil
			}
			l.skipping = false
		case l.skipping:
			return len(data), nil, nil
		case l.inPieces && len(rest) > maxLine:
			// After a blank, or else after pairs of hex digits, no item is cut in two.
			end = cmp.Or(bytes.LastIndexAny(rest[:maxLine], " ,")+1, maxLine)
			l.cut, l.afterCR = true, false
			return advance + end, rest[:end], nil
		case atEOF || len(rest) > maxLine:
			l.skipping, l.afterCR = !atEOF, false
			return len(data), rest, nil
		default:
			return advance, nil, nil
		}
	}
	return advance, nil, nil
}

func lineEnd(data []byte) int {
	for i, c := range data {
		if c == '\n' || c == '\r' {
			return i
		}
	}
	return -1
}

// DoubtEncoding returns a warning if a file has text that is not Unicode. It leaves a pipe unread.
func DoubtEncoding(path string) string {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	file, err := Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	lines := NewLines(file)
	for line, err := lines.Next(); err == nil; line, err = lines.Next() {
		if line.Guessed {
			return fmt.Sprintf("%s:%d: %s", path, line.Number, NotUnicode)
		}
	}
	return ""
}

// NotUnicode is the warning for a line that was Guessed.
const NotUnicode = "the text is not Unicode and is read as Windows-1252; if names look wrong, save the file as UTF-8"
