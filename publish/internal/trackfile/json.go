package trackfile

import (
	"encoding/json"

	"skewd/internal/shared/num"
	"skewd/internal/shared/table"
	"skewd/positioning"
	"skewd/positioning/obs"
)

const ageDecimals = 3

// AppendJSON appends the one JSON form of a fix, which MQTT, jsonl and the web share.
func AppendJSON(dst []byte, at obs.Time, fix *positioning.Fix) []byte {
	dst = AppendString(append(dst, `{"tag":`...), fix.Tag)
	dst = AppendTime(append(dst, `,"time":"`...), at)
	dst = AppendString(append(dst, `","state":`...), string(fix.State))
	dst = AppendNumber(append(dst, `,"x":`...), fix.Position.X, MetreDecimals)
	dst = AppendNumber(append(dst, `,"y":`...), fix.Position.Y, MetreDecimals)
	dst = AppendNumber(append(dst, `,"z":`...), fix.Position.Z, MetreDecimals)
	dst = AppendNumber(append(dst, `,"vx":`...), fix.Velocity.X, MetreDecimals)
	dst = AppendNumber(append(dst, `,"vy":`...), fix.Velocity.Y, MetreDecimals)
	dst = AppendNumber(append(dst, `,"vz":`...), fix.Velocity.Z, MetreDecimals)
	dst = AppendCovariance(append(dst, `,"covariance":`...), fix.Covariance)
	dst = AppendNumber(append(dst, `,"accuracy":`...), fix.Covariance.Accuracy(), MetreDecimals)
	dst = appendStrings(append(dst, `,"sources":`...), fix.Sources)
	dst = AppendNumber(append(dst, `,"age":`...), fix.Age, ageDecimals)
	if fix.Name != "" {
		dst = AppendString(append(dst, `,"name":`...), fix.Name)
	}
	if fix.Geo != nil {
		dst = AppendNumber(append(dst, `,"lat":`...), fix.Geo.Lat, DegreeDecimals)
		dst = AppendNumber(append(dst, `,"lon":`...), fix.Geo.Lon, DegreeDecimals)
		dst = AppendNumber(append(dst, `,"height":`...), fix.Geo.Height, MetreDecimals)
	}
	if fix.Floor != "" {
		dst = AppendString(append(dst, `,"floor":`...), fix.Floor)
	}
	if fix.Zones != nil {
		dst = appendStrings(append(dst, `,"zones":`...), fix.Zones)
	}
	return append(dst, '}')
}

func appendJSONLine(dst []byte, at obs.Time, fix *positioning.Fix) []byte {
	return append(AppendJSON(dst, at, fix), '\n')
}

// AppendLinks appends the JSON form of a tag's links, to the millimetre.
func AppendLinks(dst []byte, at obs.Time, tag positioning.TagLinks) []byte {
	dst = AppendString(append(dst, `{"tag":`...), tag.Tag)
	dst = append(AppendTime(append(dst, `,"time":"`...), at), `","links":[`...)
	for i, link := range tag.Links {
		if i > 0 {
			dst = append(dst, ',')
		}
		key := `{"anchor":`
		if link.Satellite {
			key = `{"satellite":`
		}
		dst = AppendString(append(dst, key...), link.ID)
		dst = AppendNumber(append(dst, `,"measured":`...), link.Measured, 3)
		dst = AppendNumber(append(dst, `,"expected":`...), link.Expected, 3)
		dst = AppendNumber(append(dst, `,"residual":`...), link.Measured-link.Expected, 3)
		dst = AppendNumber(append(dst, `,"excess":`...), link.Excess, 3)
		dst = AppendNumber(append(dst, `,"weight":`...), link.Weight, 3)
		dst = AppendNumber(append(dst, `,"blocked":`...), link.Blocked, 3)
		dst = append(dst, '}')
	}
	return append(dst, "]}"...)
}

// AppendEvent appends the JSON form of a zone's entry or exit.
func AppendEvent(dst []byte, at obs.Time, event positioning.ZoneEvent) []byte {
	kind := "exit"
	if event.Entered {
		kind = "enter"
	}
	dst = AppendString(append(dst, `{"tag":`...), event.Tag)
	dst = AppendTime(append(dst, `,"time":"`...), at)
	dst = AppendString(append(dst, `","event":`...), kind)
	dst = AppendString(append(dst, `,"zone":`...), event.Zone)
	dst = AppendNumber(append(dst, `,"x":`...), event.Position.X, MetreDecimals)
	dst = AppendNumber(append(dst, `,"y":`...), event.Position.Y, MetreDecimals)
	dst = AppendNumber(append(dst, `,"z":`...), event.Position.Z, MetreDecimals)
	return append(dst, '}')
}

// AppendCovariance appends a matrix as three JSON rows, rounded no further than keeps it positive.
func AppendCovariance(dst []byte, c positioning.Covariance) []byte {
	digits := covarianceDigits(c)
	for i, v := range [...]float64{c.XX, c.XY, c.XZ, c.XY, c.YY, c.YZ, c.XZ, c.YZ, c.ZZ} {
		switch {
		case i == 0:
			dst = append(dst, "[["...)
		case i%3 == 0:
			dst = append(dst, "],["...)
		default:
			dst = append(dst, ',')
		}
		if num.Finite(v) {
			dst = appendSignificant(dst, v, digits)
		} else {
			dst = append(dst, "null"...)
		}
	}
	return append(dst, "]]"...)
}

// AppendNumber appends a JSON number with the given decimals, or null for an unknown one.
func AppendNumber(dst []byte, v float64, decimals int) []byte {
	if !num.Finite(v) {
		return append(dst, "null"...)
	}
	return table.AppendFixed(dst, v, decimals)
}

// AppendString appends a JSON string, escaped so that it is also harmless inside a page.
func AppendString(dst []byte, s string) []byte {
	for i := range len(s) {
		if b := s[i]; b < ' ' || b > '~' || b == '"' || b == '\\' || b == '<' || b == '>' || b == '&' {
			quoted, _ := json.Marshal(s) // a string always marshals
			return append(dst, quoted...)
		}
	}
	return append(append(append(dst, '"'), s...), '"')
}

// appendStrings appends a JSON array of strings.
func appendStrings(dst []byte, list []string) []byte {
	dst = append(dst, '[')
	for i, s := range list {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = AppendString(dst, s)
	}
	return append(dst, ']')
}
