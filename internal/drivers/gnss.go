package drivers

import "skewd/internal/drivers/wire"

// gnssDrivers are the table's rows for satellite receivers.
var gnssDrivers []wire.Driver
