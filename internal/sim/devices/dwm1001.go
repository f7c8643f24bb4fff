package devices

import (
	"fmt"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/positioning/obs"
)

// AppendLEC adds a DWM1001 tag's line for one round, as after "lec" with the location engine off.
// Anchor IDs must be four hex digits.
func AppendLEC(dst []byte, ranges obs.Ranges, anchorAt func(id string) r3.Vec) []byte {
	dst = fmt.Appendf(dst, "DIST,%d", len(ranges))
	for i, one := range ranges {
		at := anchorAt(one.Anchor)
		dst = fmt.Appendf(dst, ",AN%d,%s,%.2f,%.2f,%.2f,%.2f", i, one.Anchor, at.X, at.Y, at.Z, one.Metres)
	}
	return append(dst, "\r\n"...)
}

// AppendLES is AppendLEC for "les".
func AppendLES(dst []byte, ranges obs.Ranges, anchorAt func(id string) r3.Vec) []byte {
	for _, one := range ranges {
		at := anchorAt(one.Anchor)
		dst = fmt.Appendf(dst, "%s[%.2f,%.2f,%.2f]=%.2f ", one.Anchor, at.X, at.Y, at.Z, one.Metres)
	}
	return append(dst, "\r\n"...)
}

// AppendListenerLEC adds the line in which a DWM1001 listener reports a tag's own fix.
func AppendListenerLEC(dst []byte, tag string, fix obs.Position) []byte {
	return fmt.Appendf(dst, "POS,0,%s,%.2f,%.2f,%.2f,%d,x03\r\n", tag, fix.At.X, fix.At.Y, fix.At.Z, fix.Quality)
}
