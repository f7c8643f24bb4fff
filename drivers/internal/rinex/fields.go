package rinex

import (
	"bytes"
	"math"
	"slices"
	"strconv"
	"time"

	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

// column returns width bytes from start, or fewer: writers trim trailing blanks.
func column(line []byte, start, width int) []byte {
	return line[min(start, len(line)):min(start+width, len(line))]
}

func label(line []byte) string {
	return string(bytes.ToUpper(bytes.TrimSpace(column(line, labelColumn, 20))))
}

// startsHeader is label(line) == versionLabel, without allocating for each line of a body.
func startsHeader(line []byte) bool {
	return bytes.EqualFold(column(line, labelColumn, 20), []byte(versionLabel))
}

// blank allows for the NULs and the end-of-file mark with which old systems pad a file.
func blank(field []byte) bool { return len(bytes.TrimLeft(field, " \t\r\x00\x1a")) == 0 }

// number reads a finite Fortran number, whose exponent may be written with D, or with no letter if it has three digits.
// A blank field is zero.
func number(field []byte) (float64, bool) {
	field = bytes.TrimSpace(field)
	if value, ok := plainDecimal(field); ok {
		return value, true
	}
	var buffer [32]byte
	text := append(buffer[:0], field...)
	if i := bytes.IndexAny(text, "Dd"); i >= 0 {
		text[i] = 'e'
	} else if i := len(text) - 4; i > 0 && (text[i] == '-' || text[i] == '+') && wire.IsDigit(text[i-1]) {
		text = slices.Insert(text, i, 'e')
	}
	value, err := strconv.ParseFloat(string(text), 64)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return 0, false
	}
	return value, true
}

// plainDecimal is the quick way for the fields that fill an observation file. Up to 15 digits, it is exact.
func plainDecimal(field []byte) (float64, bool) {
	if len(field) > 15 {
		return 0, false
	}
	sign := 1.0
	if len(field) > 1 && field[0] == '-' {
		sign, field = -1, field[1:]
	}
	var digits int64
	decimals := -1
	for i, c := range field {
		switch {
		case c >= '0' && c <= '9':
			digits = digits*10 + int64(c-'0')
		case c == '.' && decimals < 0:
			decimals = len(field) - 1 - i
		default:
			return 0, false
		}
	}
	return sign * float64(digits) / math.Pow10(max(decimals, 0)), true
}

// count reads a whole number from 0 to 9999. A blank field is zero.
func count(field []byte) (int, bool) {
	value, ok := number(field)
	if !ok || value < 0 || value > 9999 || value != math.Floor(value) {
		return 0, false
	}
	return int(value), true
}

// calendar reads a year, month, day, hour, minute and second that blanks separate.
func calendar(field []byte) (time.Time, bool) {
	parts := make([][]byte, 0, 6)
	for part := range bytes.FieldsSeq(field) {
		parts = append(parts, part)
	}
	if len(parts) != 6 {
		return time.Time{}, false
	}
	var n [5]int
	for i := range n {
		var ok bool
		if n[i], ok = count(parts[i]); !ok {
			return time.Time{}, false
		}
	}
	year, month, day, hour, minute := n[0], n[1], n[2], n[3], n[4]
	if year < 100 {
		year = 1980 + (year+20)%100
	}
	second, ok := number(parts[5])
	date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if !ok || second < 0 || second >= 61 || minute > 59 || hour > 23 || int(date.Month()) != month || year < 1980 || year > 2200 {
		return time.Time{}, false
	}
	return date.Add(time.Duration(hour*60+minute)*time.Minute + time.Duration(math.Round(second*1e9))), true
}

// satelliteNamed reads G07, "G 7" or, as RINEX 2 allows for GPS, " 07". The result may be of a system that skewd does not use.
func satelliteNamed(field []byte) (obs.Satellite, bool) {
	if len(field) != 3 {
		return obs.Satellite{}, false
	}
	system := obs.System(field[0])
	if system == ' ' {
		system = obs.GPS
	}
	n, ok := count(field[1:])
	return obs.Satellite{System: system, Number: uint8(n)}, ok && system >= 'A' && system <= 'Z'
}

// toGPS converts a calendar time from the scale of a system. RINEX writes GLONASS times in UTC.
func toGPS(t time.Time, scale obs.System) obs.GPSTime {
	switch scale {
	case obs.GLONASS:
		return obs.GPSFromUTC(t)
	case obs.BeiDou:
		return obs.GPSFromCalendar(t).Add(obs.BeiDouLag)
	}
	return obs.GPSFromCalendar(t)
}
