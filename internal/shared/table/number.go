package table

import (
	"bytes"
	"errors"
	"math"
	"strconv"
	"strings"

	"golang.org/x/text/width"

	"skewd/internal/shared/lazy"
)

var (
	errNotNumber       = errors.New("is not a number")
	errAmbiguousNumber = errors.New("could have a decimal mark or a thousands separator; save the table without thousands separators, or in metres and seconds")
)

var (
	// eitherWay matches numbers such as 1,234 and 1.234, which mean different things in different countries.
	eitherWay = lazy.Regexp(`^[-+]?[1-9]\d{0,2}[.,]\d{3}$`)
	grouped   = lazy.Regexp(`^[-+]?[1-9]\d{0,2}(?:(?:,\d{3})+(?:\.\d*)?|(?:\.\d{3})+(?:,\d*)?|(?:[ ']\d{3})+(?:[.,]\d*)?)$`)
	typeset   = strings.NewReplacer("\u2212", "-", "\u2013", "-", "\u00A0", " ", "\u202F", " ", "\u2009", " ", "\u2019", "'")
)

// parsePlain reads the usual case, digits with at most one decimal mark, exactly as strconv would but sooner.
func parsePlain(cell []byte, mark byte) (float64, bool) {
	sign := 1.0
	if len(cell) > 0 && cell[0] == '-' {
		sign, cell = -1, cell[1:]
	}
	var mantissa uint64
	digits, decimals := 0, -1
	for i, c := range cell {
		switch {
		case c >= '0' && c <= '9':
			mantissa = 10*mantissa + uint64(c-'0')
			digits++
		case c == mark && decimals < 0:
			decimals = len(cell) - i - 1
		default:
			return 0, false
		}
	}
	// Two exactly held numbers have a correctly rounded quotient.
	return sign * float64(mantissa) / math.Pow10(max(decimals, 0)), digits > 0 && digits < 20 && mantissa < 1<<53
}

// parseNumber reads a finite number as any spreadsheet writes it. mark is the decimal mark, or 0 if that is unknown.
func parseNumber(cell []byte, mark byte) (float64, error) {
	text := string(cell)
	if value, err := strconv.ParseFloat(text, 64); err != nil || mark != '.' {
		if text, err = plainNumber(typeset.Replace(width.Fold.String(text)), mark); err != nil {
			return 0, err
		}
	} else if isDecimal(text) {
		return value, nil
	}
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || !isDecimal(text) {
		return 0, errNotNumber
	}
	return value, nil
}

// isDecimal rules out what strconv reads and people do not mean: NaN, Inf, hexadecimal and underscores.
func isDecimal(text string) bool { return !strings.ContainsAny(text, "nNxX_") }

// plainNumber drops thousands separators and makes the decimal mark a point.
func plainNumber(text string, mark byte) (string, error) {
	switch {
	case eitherWay().MatchString(text):
		if mark == 0 {
			return "", errAmbiguousNumber
		}
		if text[len(text)-4] != mark {
			return text[:len(text)-4] + text[len(text)-3:], nil
		}
	case grouped().MatchString(text):
		first := strings.IndexAny(text, ".,' ")
		text = strings.ReplaceAll(text, text[first:first+1], "")
	}
	return strings.Replace(text, ",", ".", 1), nil
}

// markShown returns the decimal mark that a cell proves, or 0.
func markShown(cell []byte) byte {
	last := bytes.LastIndexAny(cell, ".,")
	if last < 0 || eitherWay().Match(cell) {
		return 0
	}
	if _, err := parseNumber(cell, 0); err != nil {
		return 0
	}
	if bytes.IndexByte(cell, cell[last]) < last { // repeated, so it separates thousands
		return '.' + ',' - cell[last]
	}
	return cell[last]
}

// markVotes counts the cells that prove each decimal mark.
type markVotes struct{ point, comma int }

func (v *markVotes) add(cell []byte) {
	switch markShown(cell) {
	case '.':
		v.point++
	case ',':
		v.comma++
	}
}

func (v markVotes) winner() byte {
	switch {
	case v.point > v.comma:
		return '.'
	case v.comma > v.point:
		return ','
	}
	return 0
}

// isBlank reports whether a cell is one of the ways to write that there is no value.
func isBlank(cell []byte) bool {
	if len(cell) == 0 {
		return true
	}
	if last := cell[len(cell)-1]; len(cell) > 4 || last >= '0' && last <= '9' {
		return false
	}
	switch strings.ToLower(string(cell)) {
	case "-", "--", "\u2013", "\u2014", "nan", "na", "n/a", "#n/a", "null", "none":
		return true
	}
	return false
}
