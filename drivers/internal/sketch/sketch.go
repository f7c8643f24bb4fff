// Package sketch reads the stock sketches and demos whose lines are a fixed pattern, and distinctive enough to detect.
package sketch

import (
	"regexp"
	"time"

	"skewd/internal/shared/pattern"
	"skewd/internal/shared/wire"
)

// Form is one kind of line.
type Form struct {
	// Shape is what the whole line must be. It is stricter than Pattern, so that no edited sketch is misread.
	Shape   *regexp.Regexp
	Pattern *pattern.Pattern
	// Weak says that one such line could be the tail of another device's, so it counts only straight after another.
	Weak bool
}

// DW3000 reads the sketches of Makerfabs' ESP32-UWB-DW3000, which name no peer, and of kk9six.
var DW3000 = Driver("dw3000", "Arduino DW3000 sketch", wire.Openings("DIST: "), nil,
	Form{Shape: regexp.MustCompile(`^DIST: +-?\d+\.\d+ m *$`), Pattern: pattern.MustCompile("DIST: {range} m", "")},
	Form{Shape: regexp.MustCompile(`^\d+ms(?:\t+\d+\t+-?\d+\.\d+ m)+\s*$`), Pattern: pattern.MustCompile("{anchor} {range} m", "")},
)

// DW1000ng reads the two-way ranging examples of the arduino-dw1000-ng library, which name no peer.
var DW1000ng = Driver("dw1000-ng", "Arduino DW1000-ng sketch", wire.Boundary{}, nil, Form{
	Shape:   regexp.MustCompile(`^Range: -?\d+\.\d+ m\s+RX power: -?\d+\.\d+ dBm(?:\s+Sampling: [\d.]+ Hz)? *$`),
	Pattern: pattern.MustCompile("Range: {range} m RX power: {power} dBm", ""), Weak: true,
})

// Type2BP reads the log of NXP's ranging demo, in which the peers are numbered in the order that it lists them.
var Type2BP = func() wire.Driver {
	// The demo logs each round's other figures too.
	isLogged := func(line []byte) bool { return wire.ContainsAny(line, ":INFO", ":WARN", ":DEBUG", "TWR[") }
	d := Driver("type2bp", "Murata Type2BP or NXP SR150 demo", wire.Openings("TWR["), isLogged,
		Form{Shape: regexp.MustCompile(`TWR\[\d+\]\.distance\s*: *\d`), Pattern: pattern.MustCompile("TWR[{anchor}].distance : {range}", "cm")})
	d.Bauds = append(d.Bauds, 3_000_000)
	return d
}()

// Driver describes a sketch that streams unasked. isChatter, if set, knows the other lines that it prints.
func Driver(name, device string, boundary wire.Boundary, isChatter func(line []byte) bool, forms ...Form) wire.Driver {
	return wire.Driver{
		Name: name, Device: device, Bauds: []int{115200}, Rate: 10,
		// It is silent for as long as it has no peer, and reopening the port resets an ESP32.
		Silence: 2 * time.Minute,
		NewDecoder: func() wire.Decoder {
			afterMatch := false
			return wire.NewRecords(func(line []byte, emit wire.Emit) bool {
				follows := afterMatch
				for _, form := range forms {
					if afterMatch = form.Read(line, emit); afterMatch {
						return follows || !form.Weak
					}
				}
				if !wire.IsBootText(line) && (isChatter == nil || !isChatter(line)) {
					emit.Corrupt("unrecognised line")
				}
				return false
			}, boundary)
		},
	}
}

// Read emits the ranges of a line in this form, and reports whether it is one.
func (f Form) Read(line []byte, emit wire.Emit) bool {
	return f.Shape.Match(line) && f.Pattern.NewReader().Read(line, emit)
}
