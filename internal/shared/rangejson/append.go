package rangejson

import (
	"encoding/json"
	"math"
	"strconv"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/positioning/obs"
)

// Append adds the message that decodes to o, with no line end. It adds nothing unless o holds Ranges, Differences,
// a Position, a GeoFix or an Anchor. The message's time is o.Clock.UTC and its gateway o.Clock.Name.
func Append(dst []byte, o obs.Observation) []byte {
	switch value := o.Value.(type) {
	case obs.Ranges:
		dst = append(appendHeading(dst, o), `"ranges":[`...)
		for i, one := range value {
			if i > 0 {
				dst = append(dst, ',')
			}
			dst = appendRange(dst, one)
		}
		return append(dst, "]}"...)
	case obs.Differences:
		dst = append(appendHeading(dst, o), `"differences":[`...)
		for i, one := range value {
			if i > 0 {
				dst = append(dst, ',')
			}
			dst = appendDifference(dst, one)
		}
		return append(dst, "]}"...)
	case obs.Position:
		dst = appendVector(appendHeading(dst, o), `"position":[`, value.At)
		dst = strconv.AppendInt(append(dst, `,"quality":`...), int64(value.Quality), 10)
		return append(dst, '}')
	case obs.GeoFix:
		return append(appendGeoFix(appendHeading(dst, o), value), '}')
	case obs.Anchor:
		dst = appendText(append(dst, `{"anchors":[{"id":`...), value.ID)
		return append(appendVector(dst, `,"position":[`, value.Position), "}]}"...)
	}
	return dst
}

// appendHeading opens a message, leaving it ready for one more key.
func appendHeading(dst []byte, o obs.Observation) []byte {
	dst = append(dst, '{')
	if o.Tag != "" {
		dst = append(appendText(append(dst, `"tag":`...), o.Tag), ',')
	}
	if o.Clock.UTC != 0 {
		dst = append(o.Clock.UTC.Wall().AppendFormat(append(dst, `"time":"`...), time.RFC3339Nano), `",`...)
	}
	if o.Clock.Name != "" {
		dst = append(appendText(append(dst, `"gateway":`...), o.Clock.Name), ',')
	}
	if sequence := o.Clock.Sequence; sequence.Modulus != 0 {
		dst = append(strconv.AppendUint(append(dst, `"seq":`...), sequence.Value, 10), ',')
		if sequence.Modulus != defaultModulus {
			dst = append(strconv.AppendUint(append(dst, `"seq_modulus":`...), sequence.Modulus, 10), ',')
		}
	}
	return dst
}

func appendRange(dst []byte, one obs.Range) []byte {
	dst = appendText(append(dst, `{"anchor":`...), one.Anchor)
	dst = appendNumber(dst, `,"range":`, one.Metres)
	if one.Power != 0 {
		dst = appendNumber(dst, `,"rx_power":`, one.Power)
	}
	if one.FirstPathPower != 0 {
		dst = appendNumber(dst, `,"fp_power":`, one.FirstPathPower)
	}
	return append(dst, '}')
}

func appendDifference(dst []byte, one obs.Difference) []byte {
	dst = appendText(append(dst, `{"anchor":`...), one.Anchor)
	dst = appendText(append(dst, `,"reference":`...), one.Reference)
	return append(appendNumber(dst, `,"difference":`, one.Metres), '}')
}

func appendVector(dst []byte, opening string, at r3.Vec) []byte {
	dst = appendNumber(dst, opening, at.X)
	dst = appendNumber(dst, ",", at.Y)
	return append(appendNumber(dst, ",", at.Z), ']')
}

func appendNumber(dst []byte, before string, value float64) []byte {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return append(append(dst, before...), "null"...)
	}
	return strconv.AppendFloat(append(dst, before...), value, 'g', -1, 64)
}

func appendText(dst []byte, text string) []byte {
	for i := range len(text) {
		if !isPlain(text[i]) {
			quoted, _ := json.Marshal(text) // a string always marshals
			return append(dst, quoted...)
		}
	}
	return append(append(append(dst, '"'), text...), '"')
}

// isPlain reports whether b stands for itself in a JSON string.
func isPlain(b byte) bool { return ' ' <= b && b <= '~' && b != '"' && b != '\\' }
