package dwm3001

import (
	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

const measurementOpening = "[mac_address="

// record is a SESSION_INFO_NTF, which has a line for its heading and one for each measurement.
type record struct {
	block uint64
	// missing counts the measurements that the heading promised and that have not come.
	missing uint64
	ranges  obs.Ranges
}

func openRecord(c *wire.Cursor) *record {
	r := &record{ranges: obs.Ranges{}}
	c.Expect("session_handle=")
	c.Uint()
	c.Expect(", sequence_number=")
	c.Uint()
	c.Expect(", block_index=")
	r.block = c.Uint()
	c.Expect(", n_measurements=")
	r.missing = c.Uint()
	c.Require(r.missing <= obs.MaxRangesPerRound)
	return r
}

// read takes the measurements on one line, and reports whether they end the record.
func (r *record) read(c *wire.Cursor) (complete bool) {
	for c.SkipBlanks(); r.missing > 0 && c.Accept(measurementOpening); c.SkipBlanks() {
		r.readMeasurement(c)
		if r.missing--; r.missing > 0 {
			c.Expect(";")
		}
	}
	if r.missing == 0 {
		c.Expect("}")
	}
	return r.missing == 0
}

// readMeasurement reads `0x0001, status="SUCCESS", distance[cm]=247, RSSI[dBm]=-78.0]`. Keys contain "]".
func (r *record) readMeasurement(c *wire.Cursor) {
	one := obs.Range{Anchor: readAddress(c)}
	c.Expect(`, status="`)
	succeeded := string(c.While(func(b byte) bool { return b != '"' })) == "SUCCESS"
	c.Expect(`"`)
	if succeeded {
		c.Expect(", distance[cm]=")
		one.Metres = c.Decimal(0) / 100
	}
	for c.Accept(", ") {
		key := c.While(func(b byte) bool { return b != '=' && b != ',' })
		c.Expect("=")
		value := wire.NewCursor(c.While(func(b byte) bool { return b != ',' && b != ']' }))
		if string(key) == "RSSI[dBm]" {
			one.Power = value.Decimal(0)
		}
	}
	c.Expect("]")
	if succeeded {
		r.ranges = append(r.ranges, one)
	}
}
