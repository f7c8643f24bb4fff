// Package pozyx reads the positions that Pozyx's stock Arduino sketches print.
package pozyx

import (
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

// Driver reads the lines for Processing and those for people. Both are in whole millimetres.
var Driver = wire.Driver{
	Name:       "pozyx",
	Device:     "Pozyx Arduino sketch",
	Bauds:      []int{115200},
	Rate:       10,
	Silence:    2 * time.Minute,
	NewDecoder: func() wire.Decoder { return wire.NewRecords(parse, wire.Openings(forms[0].opening, forms[1].opening)) },
}

var forms = []struct {
	opening string
	before  [3]string
}{
	{"POS,0x", [3]string{",", ",", ","}},
	{"POS ID 0x", [3]string{", x(mm): ", ", y(mm): ", ", z(mm): "}},
}

func parse(line []byte, emit wire.Emit) bool {
	for _, form := range forms {
		c, found := wire.CursorAfter(line, form.opening)
		if !found {
			continue
		}
		tag := "0x" + string(c.HexText(1, 4))
		var at [3]float64
		for axis, before := range form.before {
			c.Expect(before)
			at[axis] = float64(c.Int()) / 1000
		}
		if !c.Done() {
			emit.Corrupt("damaged line")
			return false
		}
		if at != [3]float64{} { // which stands for no fix
			emit(obs.Observation{Tag: tag, Value: obs.Position{At: r3.Vec{X: at[0], Y: at[1], Z: at[2]}, Quality: 100}})
		}
		return true
	}
	if !wire.HasAnyPrefix(line, "ERROR", "ANCHOR", "Anchor", "NOTES", "-", "Performing", "Starting", "Configur", "Calibration") {
		emit.Corrupt("unrecognised line")
	}
	return false
}
