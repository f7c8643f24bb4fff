// Package textfile reads text as editors, spreadsheets and terminal programs save it.
package textfile

import (
	"bufio"
	"bytes"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
	"golang.org/x/text/unicode/norm"
)

const (
	bufferSize = 64 << 10
	sniffSize  = 512
	// BOM is the byte-order mark, which also turns up inside files that were joined.
	BOM = "\uFEFF"
)

// Decode converts text to UTF-8 with no byte-order mark. It knows UTF-16 and UTF-32, and takes any byte
// that is not UTF-8 for Windows-1252, so it is not for binary data.
func Decode(r io.Reader) io.Reader { return transform.NewReader(Narrow(r), &legacy{}) }

// Narrow converts UTF-16 and UTF-32 to UTF-8 and drops a byte-order mark. Other data, binary included, is unchanged.
func Narrow(r io.Reader) io.Reader {
	buffered := bufio.NewReaderSize(r, bufferSize)
	head, err := buffered.Peek(sniffSize)
	whole := afterPeek(buffered, head, err)
	if decoder := decoderFor(head); decoder != nil {
		return transform.NewReader(whole, decoder)
	}
	return whole
}

// afterPeek keeps an error that Peek has consumed, and that the source need not repeat, for after the bytes that were good.
func afterPeek(r *bufio.Reader, head []byte, err error) io.Reader {
	if err == nil {
		return r
	}
	return io.MultiReader(bytes.NewReader(head), failed{err})
}

// Composed spells accents in the one way that makes two IDs equal when they look the same. macOS often uses the other.
func Composed(id string) string { return norm.NFC.String(id) }

type failed struct{ err error }

func (f failed) Read([]byte) (int, error) { return 0, f.err }

func decoderFor(head []byte) transform.Transformer {
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	switch {
	case starts(BOM):
		return unicode.BOMOverride(transform.Nop)
	case starts("\xFF\xFE\x00\x00"), starts("\x00\x00\xFE\xFF"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder()
	case starts("\xFF\xFE"), looksWide(head, 0):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder()
	case starts("\xFE\xFF"), looksWide(head, 1):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder()
	}
	return nil
}

// looksWide reports whether head is mostly ASCII in 16-bit units whose low byte is at offset low.
func looksWide(head []byte, low int) bool {
	units, ascii := len(head)/2, 0
	for i := range units {
		if c := head[2*i+low]; head[2*i+1-low] == 0 && (c >= ' ' && c <= '~' || c == '\n' || c == '\r' || c == '\t') {
			ascii++
		}
	}
	return units >= 2 && 4*ascii >= 3*units
}

// legacy passes UTF-8 through and reads every other byte as Windows-1252.
type legacy struct{ transform.NopResetter }

func (legacy) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		r, size := utf8.DecodeRune(src[read:])
		if r == utf8.RuneError && size == 1 {
			if !atEOF && !utf8.FullRune(src[read:]) {
				return written, read, transform.ErrShortSrc
			}
			r = charmap.Windows1252.DecodeByte(src[read])
		}
		if written+utf8.RuneLen(r) > len(dst) {
			return written, read, transform.ErrShortDst
		}
		written += utf8.EncodeRune(dst[written:], r)
		read += size
	}
	return written, read, nil
}
