package textfile

import (
	"bytes"
	"encoding/base64"
	"slices"
	"strconv"
	"strings"

	"skewd/internal/shared/lazy"
	"skewd/internal/shared/wire"
)

// notation is a way to write a device's bytes on a line of a log.
type notation struct {
	// name is for people, and empty for plain text.
	name string
	// appendBytes adds what a line stands for.
	appendBytes func(dst, line []byte) []byte
	// endsLines says that each line of the log is one of the device's, without its end.
	endsLines bool
}

var notations = []notation{
	{"", appendPlain, true},
	{"quoted strings", appendEscaped, false},
	{"quoted strings", appendEscaped, true},
	{"hexadecimal", appendHex, false},
	{"lists of numbers", appendDecimal, false},
	{"base64", appendBase64, false},
}

// syslogEscapes are what rsyslog makes of a tab and a CR.
var syslogEscapes = strings.NewReplacer("#011", "\t", "#015", "")

func appendPlain(dst, line []byte) []byte {
	if wire.ContainsAny(line, "#011", "#015") {
		return append(dst, syslogEscapes.Replace(string(line))...)
	}
	return append(dst, line...)
}

// openingQuote finds b'…' and bytearray(b'…') anywhere, a string that fills its line, and the text in a JSON log.
var openingQuote = lazy.Regexp(`\bb['"]|^\s*['"]|"(?:MESSAGE|log)" ?: ?"`)

// appendEscaped reads the string literals on a line, or else a line with backslashes in it.
func appendEscaped(dst, line []byte) []byte {
	at := openingQuote().FindIndex(line)
	if at == nil && bytes.IndexByte(line, '\\') >= 0 {
		dst, _ = appendUnescaped(dst, line, '\n')
	}
	for ; at != nil; at = openingQuote().FindIndex(line) {
		dst, line = appendUnescaped(dst, line[at[1]:], line[at[1]-1])
	}
	return dst
}

// appendUnescaped reads up to a closing quote, and returns what follows it.
func appendUnescaped(dst, text []byte, quote byte) (out, rest []byte) {
	for i := 0; i < len(text); i++ {
		c := text[i]
		if c == quote {
			return dst, text[i+1:]
		}
		if c == '\\' && i+1 < len(text) {
			escape := string(text[i:min(len(text), i+len(`\u0000`))])
			if value, _, tail, err := strconv.UnquoteChar(escape, escape[1]); err == nil && value < 256 {
				c, i = byte(value), i+len(escape)-len(tail)-1
			}
		}
		dst = append(dst, c)
	}
	return dst, nil
}

// items cuts a list at whatever a language puts between its elements.
func items(line []byte) [][]byte {
	if at := bytes.IndexAny(line, "[{(<"); at >= 0 && !wire.IsHex(line[0]) { // as in Uint8Array(3) [ 1, 2, 3 ]
		line = line[max(at, bytes.LastIndexAny(line, "[{")):]
	}
	return bytes.FieldsFunc(bytes.TrimPrefix(line, []byte("<Buffer")), func(r rune) bool { return strings.ContainsRune(" \t,;[]{}()<>'\"", r) })
}

// hexDumpLine is a line of xxd, hexdump -C or od -t x1z: an offset, the bytes, and the same as text.
var hexDumpLine = lazy.Regexp(`^[[:xdigit:]]{4,8}(?:: ((?: ?[[:xdigit:]]{2})+)(?:  |$)|:? ((?: {0,2}[[:xdigit:]]{2})+) +[|>])`)

// appendHex reads bytes up to the first item that is none.
func appendHex(dst, line []byte) []byte {
	if m := hexDumpLine().FindSubmatch(line); m != nil {
		line = slices.Concat(m[1], m[2])
	}
	for _, item := range items(line) {
		for digits := range bytes.FieldsFuncSeq(item, func(r rune) bool { return r == ':' || r == '-' }) {
			digits = bytes.TrimPrefix(bytes.TrimPrefix(digits, []byte("0x")), []byte("0X"))
			if len(digits) > 1 && len(digits)%2 != 0 || bytes.ContainsFunc(digits, func(r rune) bool { return r > 'f' || !wire.IsHex(byte(r)) }) {
				return dst
			}
			for ; len(digits) > 0; digits = digits[min(len(digits), 2):] { // Arduino prints 0x05 as 5
				value, _ := strconv.ParseUint(string(digits[:min(len(digits), 2)]), 16, 8)
				dst = append(dst, byte(value))
			}
		}
	}
	return dst
}

// appendDecimal reads bytes, which Java prints with a sign, up to the first item that is none.
func appendDecimal(dst, line []byte) []byte {
	for _, item := range items(line) {
		value, err := strconv.Atoi(string(item))
		if err != nil || value < -128 || value > 255 {
			break
		}
		dst = append(dst, byte(value))
	}
	return dst
}

func appendBase64(dst, line []byte) []byte {
	if decoded, err := base64.StdEncoding.AppendDecode(dst, bytes.TrimSpace(line)); err == nil {
		return decoded
	}
	return dst
}
