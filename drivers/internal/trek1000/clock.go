package trek1000

import (
	"bytes"
	"strconv"
	"time"

	"skewd/positioning/obs"
)

// decimalAfter is the number of different times without a letter that show the field to be decimal.
// Counting in hex at any steady rate gives a letter sooner.
const decimalAfter = 24

// clock reads the time field: milliseconds, in hex on a TREK1000 and in hex or decimal on HR-RTLS.
type clock struct {
	isHex      bool
	letterless int
	previous   uint64
}

// read gives no uptime while the base is unknown, nor for the zero of firmware that keeps no time.
func (c *clock) read(field []byte, isHR bool) obs.DeviceClock {
	value, err := strconv.ParseUint(string(field), 16, 64)
	if err != nil || value == 0 {
		return obs.DeviceClock{}
	}
	if value != c.previous {
		c.previous, c.letterless = value, min(c.letterless+1, decimalAfter)
	}
	c.isHex = c.isHex || !isHR || bytes.ContainsAny(field, "abcdefABCDEF")
	modulus := uint64(1 << 32)
	if !c.isHex {
		if c.letterless < decimalAfter {
			return obs.DeviceClock{}
		}
		value, _ = strconv.ParseUint(string(field), 10, 64) // it is all digits
	}
	return obs.DeviceClock{Uptime: obs.Counter{Value: value % modulus, Modulus: modulus}, Unit: time.Millisecond}
}
