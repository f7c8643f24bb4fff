// Package drivers is the table of device protocols, and finds out which of them a stream or a port speaks.
package drivers

import (
	"skewd/internal/drivers/dw1000"
	"skewd/internal/drivers/dwm1001"
	"skewd/internal/drivers/dwm3001"
	"skewd/internal/drivers/linktrack"
	"skewd/internal/drivers/mauwb"
	"skewd/internal/drivers/nmea"
	"skewd/internal/drivers/rangejson"
	"skewd/internal/drivers/rtcm3"
	"skewd/internal/drivers/trek1000"
	"skewd/internal/drivers/ubx"
	"skewd/internal/drivers/wire"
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
