package config

import (
	"slices"
	"strings"

	"skewd/internal/shared/yamlfile"
	"skewd/positioning"
)

// Filter chooses the estimator and pins what it would otherwise learn.
type Filter struct {
	Estimator string `json:"estimator"`
	// Side says where tags are when all the anchors in view are level. Without it they are taken
	// to be below, unless the anchors are within 1 m of z = 0.
	Side positioning.Side `json:"side,omitempty"`

	// Location is how much too long every clear range reads, in metres.
	Location *float64 `json:"location,omitempty"`
	// Spread, Shape and Dof are the skew-t error that is new in each range: metres, and degrees of freedom.
	Spread *float64 `json:"spread,omitempty"`
	Shape  *float64 `json:"shape,omitempty"`
	Dof    *float64 `json:"dof,omitempty"`
	// Multipath is the standard deviation of a clear link's error that changes as the tag moves, in metres.
	Multipath *float64 `json:"multipath,omitempty"`
	// Slope is how much longer ranges read for each doubling of the distance, in metres.
	Slope *float64 `json:"slope,omitempty"`
	// Acceleration replaces the bank of motions by constant velocity with this random walk, in m/s per √s.
	Acceleration *float64 `json:"acceleration,omitempty"`
}

func defaultFilter() Filter { return Filter{Estimator: positioning.Estimators()[0]} }

func (f *Filter) check(p *yamlfile.Problems) {
	if !slices.Contains(positioning.Estimators(), f.Estimator) {
		p.Addf("filter.estimator", "%q is not an estimator; choose one of %s", f.Estimator, strings.Join(positioning.Estimators(), ", "))
	}
	if f.Side != "" && f.Side != positioning.Below && f.Side != positioning.Above {
		p.Addf("filter.side", "%q is not a side; write %s or %s", f.Side, positioning.Below, positioning.Above)
	}
	for _, pin := range []struct {
		key       string
		value     *float64
		low, high float64
		unit      string
	}{
		{"location", f.Location, -100, 100, "metres"},
		{"spread", f.Spread, 0.001, 10, "metres"},
		{"shape", f.Shape, -10, 10, "metres"},
		{"dof", f.Dof, 0.5, 1e6, "degrees of freedom"},
		{"multipath", f.Multipath, 0.001, 10, "metres"},
		{"slope", f.Slope, -1, 1, "metres"},
		{"acceleration", f.Acceleration, 0.001, 100, "m/s per √s"},
	} {
		if pin.value != nil {
			p.Within("filter."+pin.key, *pin.value, pin.low, pin.high, pin.unit)
		}
	}
}
