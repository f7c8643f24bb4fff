package drivers

import (
	"skewd/drivers/internal/bu01"
	"skewd/drivers/internal/bu03"
	"skewd/drivers/internal/dw1000"
	"skewd/drivers/internal/dwm1001"
	"skewd/drivers/internal/dwm3001"
	"skewd/drivers/internal/linktrack"
	"skewd/drivers/internal/mauwb"
	"skewd/drivers/internal/nmea"
	"skewd/drivers/internal/pozyx"
	"skewd/drivers/internal/rtcm3"
	"skewd/drivers/internal/ryuw122"
	"skewd/drivers/internal/sketch"
	"skewd/drivers/internal/trek1000"
	"skewd/drivers/internal/ubx"
	"skewd/internal/shared/rangejson"
	"skewd/internal/shared/wire"
)

// protocols has a row for each protocol. Detection tries speeds and probes in this order.
var protocols = []wire.Driver{
	dwm1001.Shell,
	dwm1001.TLV,
	linktrack.Driver,
	dwm3001.Driver,
	mauwb.Driver,
	dw1000.Driver,
	trek1000.Driver,
	bu01.Driver,
	bu03.Driver,
	ryuw122.Driver,
	pozyx.Driver,
	sketch.DW3000,
	sketch.DW1000ng,
	sketch.Type2BP,
	rangejson.Driver,
	// Each of these reads the protocols of those after it too.
	ubx.Driver,
	rtcm3.Driver,
	nmea.Driver,
}

// Lookup returns the driver of that name, which may be "auto".
func Lookup(name string) (Driver, bool) {
	for _, protocol := range append([]wire.Driver{auto}, protocols...) {
		if protocol.Name == name {
			return describe(protocol), true
		}
	}
	return Driver{}, false
}

// Names lists the drivers. The first is "auto", which detects the protocol.
func Names() []string {
	names := []string{auto.Name}
	for _, driver := range protocols {
		names = append(names, driver.Name)
	}
	return names
}
