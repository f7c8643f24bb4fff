// Package sketch reads the stock sketches and demos whose lines are a fixed pattern, and distinctive enough to detect.
package sketch

import (
	"regexp"
	"sync"
	"time"

	"skewd/internal/shared/lazy"
	"skewd/internal/shared/pattern"
	"skewd/internal/shared/wire"
)

// Form is one kind of line.
type Form struct {
	shape   func() *regexp.Regexp
	pattern func() *pattern.Pattern
	// weak says that one such line could be the tail of another device's, so it counts only straight after another.
	weak bool
}

// NewForm reads a line by a pattern and its unit. shape is a regular expression for the whole line. It is stricter
// than the pattern, so that no edited sketch is misread.
func NewForm(shape, text, unit string) Form {
	return Form{shape: lazy.Regexp(shape), pattern: sync.OnceValue(func() *pattern.Pattern { return pattern.MustCompile(text, unit) })}
}

func weak(f Form) Form {
	f.weak = true
	return f
}

// DW3000 reads the sketches of Makerfabs' ESP32-UWB-DW3000, which name no peer, and of kk9six.
var DW3000 = Driver("dw3000", "Arduino DW3000 sketch", wire.Openings("DIST: "), nil,
	NewForm(`^DIST: +-?\d+\.\d+ m *$`, "DIST: {range} m", ""),
	NewForm(`^\d+ms(?:\t+\d+\t+-?\d+\.\d+ m)+\s*$`, "{anchor} {range} m", ""),
)

// DW1000ng reads the two-way ranging examples of the arduino-dw1000-ng library, which name no peer.
var DW1000ng = Driver("dw1000-ng", "Arduino DW1000-ng sketch", wire.Boundary{}, nil, weak(NewForm(
	`^Range: -?\d+\.\d+ m\s+RX power: -?\d+\.\d+ dBm(?:\s+Sampling: [\d.]+ Hz)? *$`,
	"Range: {range} m RX power: {power} dBm", "",
)))

// Type2BP reads the log of NXP's ranging demo, in which the peers are numbered in the order that it lists them.
var Type2BP = func() wire.Driver {
	// The demo logs each round's other figures too.
	isLogged := func(line []byte) bool { return wire.ContainsAny(line, ":INFO", ":WARN", ":DEBUG", "TWR[") }
	d := Driver("type2bp", "Murata Type2BP or NXP SR150 demo", wire.Openings("TWR["), isLogged,
		NewForm(`TWR\[\d+\]\.distance\s*: *\d`, "TWR[{anchor}].distance : {range}", "cm"))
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
						return follows || !form.weak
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
	return f.shape().Match(line) && f.pattern().NewReader().Read(line, emit)
}
