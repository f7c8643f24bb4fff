// Package detect holds the table of device protocols, and finds out which of them a stream or a port speaks.
package detect

import (
	"skewd/drivers/internal/dw1000"
	"skewd/drivers/internal/dwm1001"
	"skewd/drivers/internal/dwm3001"
	"skewd/drivers/internal/linktrack"
	"skewd/drivers/internal/mauwb"
	"skewd/drivers/internal/nmea"
	"skewd/drivers/internal/rtcm3"
	"skewd/drivers/internal/trek1000"
	"skewd/drivers/internal/ubx"
	"skewd/internal/shared/rangejson"
	"skewd/internal/shared/wire"
)

// table has a row for each protocol. Detection tries speeds and probes in this order.
var table = []wire.Driver{
	dwm1001.Shell,
	dwm1001.TLV,
	linktrack.Driver,
	dwm3001.Driver,
	mauwb.Driver,
	dw1000.Driver,
	trek1000.Driver,
	rangejson.Driver,
	// Each of these reads the protocols of those after it too.
	ubx.Driver,
	rtcm3.Driver,
	nmea.Driver,
}

// Lookup returns the driver of that name, which may be "auto".
func Lookup(name string) (wire.Driver, bool) {
	if name == auto.Name {
		return auto, true
	}
	for _, driver := range table {
		if driver.Name == name {
			return driver, true
		}
	}
	return wire.Driver{}, false
}

// Names lists the drivers, "auto" first.
func Names() []string {
	names := []string{auto.Name}
	for _, driver := range table {
		names = append(names, driver.Name)
	}
	return names
}
