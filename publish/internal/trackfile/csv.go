package trackfile

import (
	"strings"

	"skewd/internal/shared/num"
	"skewd/internal/shared/table"
	"skewd/positioning"
	"skewd/positioning/obs"
)

const csvHeader = "time,tag,state,x,y,z,vx,vy,vz,cov_xx,cov_xy,cov_yy,cov_zz,lat,lon,height,cov_xz,cov_yz,accuracy,floor,zones,age\n"

func appendCSV(dst []byte, at obs.Time, fix *positioning.Fix) []byte {
	dst = appendSeconds(dst, at)
	dst = table.AppendText(append(dst, ','), fix.Tag)
	dst = append(append(dst, ','), fix.State...)
	p, v, c := fix.Position, fix.Velocity, fix.Covariance
	dst = appendCells(dst, table.AppendFixed, MetreDecimals, p.X, p.Y, p.Z, v.X, v.Y, v.Z)
	digits := covarianceDigits(c)
	dst = appendCells(dst, appendSignificant, digits, c.XX, c.XY, c.YY, c.ZZ)
	if fix.Geo == nil {
		dst = append(dst, ",,,"...)
	} else {
		dst = appendCells(dst, table.AppendFixed, DegreeDecimals, fix.Geo.Lat, fix.Geo.Lon)
		dst = appendCells(dst, table.AppendFixed, MetreDecimals, fix.Geo.Height)
	}
	dst = appendCells(dst, appendSignificant, digits, c.XZ, c.YZ)
	dst = appendCells(dst, table.AppendFixed, MetreDecimals, c.Accuracy())
	for _, text := range [...]string{fix.Floor, strings.Join(fix.Zones, "|")} {
		if dst = append(dst, ','); text != "" {
			dst = table.AppendText(dst, text)
		}
	}
	return append(appendCells(dst, table.AppendFixed, ageDecimals, fix.Age), '\n')
}

// appendCells appends a cell for each value, empty where it is unknown.
func appendCells(dst []byte, format func([]byte, float64, int) []byte, precision int, values ...float64) []byte {
	for _, v := range values {
		if dst = append(dst, ','); num.Finite(v) {
			dst = format(dst, v, precision)
		}
	}
	return dst
}
