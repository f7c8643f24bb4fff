package yamlfile

import (
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"skewd/internal/shared/broker"
	"skewd/internal/shared/textfile"
)

var (
	// keywordKeys have values that are skewd's own words, whose letter case does not matter.
	keywordKeys = []string{"driver", "gnss", "estimator", "side", "provider_type"}
	// idKeys have values that must match IDs in other files.
	idKeys = []string{"id", "name", "tag", "tags", "anchor"}
)

// setScalar stores a single value. If it cannot, it returns what is wanted instead.
func setScalar(n node, into reflect.Value, key string) (want string) {
	text := strings.TrimSpace(n.text)
	switch {
	case into.Kind() == reflect.String:
		if n.kind != scalar {
			return `one value; put it in quotes if it has brackets or ": " in it`
		}
		if strings.IndexAny(text, "“”„‘’") == 0 && into.Type() != reflect.TypeFor[broker.Secret]() {
			return "straight quotes, not a word processor's curly ones"
		}
		if slices.Contains(keywordKeys, lastPart(key)) {
			n.text = strings.ToLower(text)
		} else if slices.Contains(idKeys, lastPart(key)) {
			n.text = textfile.Composed(n.text)
		}
		into.SetString(n.text)
	case into.Kind() == reflect.Bool:
		on, ok := parseSwitch(text)
		if !ok {
			return "true or false"
		}
		into.SetBool(on)
	case into.CanFloat():
		value, ok := parseNumber(text)
		if !ok {
			return "a number with no unit, such as 2.5"
		}
		into.SetFloat(value)
	default:
		value, ok := parseNumber(text)
		if !ok || value != math.Trunc(value) || math.Abs(value) > math.MaxInt32 {
			return "a whole number, with no unit or separator"
		}
		into.Set(reflect.ValueOf(value).Convert(into.Type()))
	}
	return ""
}

func lastPart(key string) string {
	name, _, _ := strings.Cut(key[strings.LastIndexByte(key, '.')+1:], "[")
	return name
}

func parseSwitch(text string) (on, ok bool) {
	switch strings.ToLower(text) {
	case "true", "yes", "on":
		return true, true
	case "false", "no", "off":
		return false, true
	}
	return false, false
}

// parseNumber reads a finite decimal number. It takes a decimal comma, except in the likes of 1,024.
func parseNumber(text string) (float64, bool) {
	text = strings.Replace(text, "\u2212", "-", 1)
	if whole, fraction, found := strings.Cut(text, ","); found && (len(fraction) != 3 || strings.Trim(whole, "+-0") == "") {
		text = whole + "." + fraction
	}
	value, err := strconv.ParseFloat(text, 64)
	return value, err == nil && !strings.ContainsAny(text, "nNxX")
}
