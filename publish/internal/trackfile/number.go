package trackfile

import (
	"strconv"
	"time"

	"skewd/internal/shared/table"
	"skewd/positioning"
	"skewd/positioning/obs"
)

// Decimals that resolve 0.1 mm.
const (
	MetreDecimals  = 4
	DegreeDecimals = 9
)

// appendSeconds appends a time exactly, in milliseconds where those suffice.
func appendSeconds(dst []byte, at obs.Time) []byte {
	n, decimals := int64(at), 9
	for decimals > 3 && n%1000 == 0 {
		n, decimals = n/1000, decimals-3
	}
	return table.AppendScaled(dst, n, decimals)
}

// AppendTime appends a time exactly, in RFC 3339 and UTC, with at least milliseconds.
func AppendTime(dst []byte, at obs.Time) []byte {
	dst = at.Wall().AppendFormat(dst, time.RFC3339) // the one layout with a fast path
	dst = dst[:len(dst)-len("Z")]
	whole := len(dst)
	dst = appendSeconds(dst, obs.Time(at.Wall().Nanosecond()))
	return append(append(dst[:whole], dst[whole+len("0"):]...), 'Z')
}

// covarianceDigits is how many significant digits keep c positive definite; −1 stands for all of them.
// Six digits move each correlation by at most 1e-5, which is safe unless the ellipsoid is a sliver.
func covarianceDigits(c positioning.Covariance) int {
	determinant := 1 - c.XY*c.XY/(c.XX*c.YY) // of the correlation matrix
	if c.XZ != 0 || c.YZ != 0 {
		determinant += (2*c.XY*c.XZ*c.YZ - c.XZ*c.XZ*c.YY - c.YZ*c.YZ*c.XX) / (c.XX * c.YY * c.ZZ)
	}
	if determinant > 1e-2 {
		return 6
	}
	return -1
}

// appendSignificant appends a finite v to the given significant digits, and never as minus zero.
func appendSignificant(dst []byte, v float64, digits int) []byte {
	if v == 0 {
		return append(dst, '0')
	}
	return strconv.AppendFloat(dst, v, 'g', digits, 64)
}
