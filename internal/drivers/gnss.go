package drivers

import (
	"skewd/internal/drivers/nmea"
	"skewd/internal/drivers/rtcm3"
	"skewd/internal/drivers/ubx"
	"skewd/internal/drivers/wire"
)

// gnssDrivers are the table's rows for satellite receivers. Each reads the protocols of those after it too.
var gnssDrivers = []wire.Driver{ubx.Driver, rtcm3.Driver, nmea.Driver}
