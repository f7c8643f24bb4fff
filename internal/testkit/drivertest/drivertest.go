// Package drivertest holds what the tests of every driver need.
package drivertest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

// Decode gives a new decoder the pieces of one stream, and flushes it.
func Decode(driver wire.Driver, pieces ...[]byte) (all []obs.Observation) {
	decoder, emit := driver.NewDecoder(), func(o obs.Observation) { all = append(all, o) }
	for _, piece := range pieces {
		// The caller's buffer is reused after a read, so a decoder that keeps it must show.
		buffer := slices.Clone(piece)
		decoder.Decode(buffer, emit)
		clear(buffer)
	}
	decoder.Flush(emit)
	return all
}

// Split cuts data into pieces of 1 to most bytes.
func Split(data []byte, most int, seed uint64) (pieces [][]byte) {
	random := rand.New(rand.NewPCG(seed, 0))
	for len(data) > 0 {
		n := min(len(data), 1+random.IntN(most))
		pieces, data = append(pieces, data[:n]), data[n:]
	}
	return pieces
}

// Noise returns n random bytes.
func Noise(n int, seed byte) []byte {
	noise := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(noise) // it cannot fail
	return noise
}

// Describe writes observations briefly, separated by " | ": "tag: A=1.5/-80 B=2 #sequence @uptime".
func Describe(all []obs.Observation) string {
	described := make([]string, len(all))
	for i, o := range all {
		var words []string
		if o.Tag != "" {
			words = append(words, o.Tag+":")
		}
		words = append(words, describeValue(o.Value))
		if o.Clock.Sequence.Modulus != 0 {
			words = append(words, fmt.Sprintf("#%d", o.Clock.Sequence.Value))
		}
		if o.Clock.Uptime.Modulus != 0 {
			words = append(words, fmt.Sprintf("@%g", float64(o.Clock.Uptime.Value)*float64(o.Clock.Unit)/1e9))
		}
		described[i] = strings.Join(words, " ")
	}
	return strings.Join(described, " | ")
}

func describeValue(value obs.Value) string {
	switch value := value.(type) {
	case obs.Ranges:
		if len(value) == 0 {
			return "none"
		}
		words := make([]string, len(value))
		for i, one := range value {
			words[i] = fmt.Sprintf("%s=%g", one.Anchor, one.Metres)
			for _, power := range []float64{one.Power, one.FirstPathPower} {
				if power != 0 {
					words[i] += fmt.Sprintf("/%g", power)
				}
			}
		}
		return strings.Join(words, " ")
	case obs.Differences:
		words := make([]string, len(value))
		for i, one := range value {
			words[i] = fmt.Sprintf("%s-%s=%g", one.Anchor, one.Reference, one.Metres)
		}
		return strings.Join(words, " ")
	case obs.Anchor:
		return fmt.Sprintf("%s at %v", value.ID, value.Position)
	case obs.Position:
		return fmt.Sprintf("fix %v q%d", value.At, value.Quality)
	case obs.Corrupt:
		return "corrupt"
	}
	return fmt.Sprintf("%T", value)
}

// Case is a stream and the description of what it decodes to.
type Case struct{ Name, Input, Want string }

// Run checks each case, whole and a byte at a time.
func Run(t *testing.T, driver wire.Driver, cases []Case) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.Name, func(t *testing.T) {
			for _, pieces := range [][][]byte{{[]byte(c.Input)}, Split([]byte(c.Input), 1, 0)} {
				if got := Describe(Decode(driver, pieces...)); got != c.Want {
					t.Fatalf("in %d pieces:\n got %s\nwant %s", len(pieces), got, c.Want)
				}
			}
		})
	}
}

// Fuzz checks, from the cases as seeds, that the split of the bytes never matters, that what is emitted
// keeps the promises of package obs, and that the handshake survives the same bytes.
func Fuzz(f *testing.F, driver wire.Driver, cases []Case) {
	for _, c := range cases {
		f.Add([]byte(c.Input), uint8(3))
	}
	f.Fuzz(func(t *testing.T, data []byte, most uint8) {
		whole, split := Decode(driver, data), Decode(driver, Split(data, 1+int(most), 0)...)
		if !slices.EqualFunc(whole, split, same) {
			t.Fatalf("whole: %s\nsplit: %s", Describe(whole), Describe(split))
		}
		if driver.NewHandshake != nil {
			handshake := driver.NewHandshake()
			for i, piece := range Split(data, 1+int(most), 0) {
				handshake.Step(time.Duration(i)*100*time.Millisecond, piece)
			}
		}
		for _, o := range whole {
			if !sound(o) {
				t.Fatalf("unsound observation %+v", o)
			}
		}
	})
}

func same(a, b obs.Observation) bool {
	_, hasPointers := a.Value.(obs.Navigation)
	return a.Tag == b.Tag && a.Clock == b.Clock && (hasPointers || fmt.Sprint(a.Value) == fmt.Sprint(b.Value))
}

func sound(o obs.Observation) bool {
	for _, counter := range []obs.Counter{o.Clock.Uptime, o.Clock.Sequence} {
		if counter != (obs.Counter{}) && counter.Value >= counter.Modulus {
			return false
		}
	}
	switch value := o.Value.(type) {
	case obs.Ranges:
		return len(value) <= obs.MaxRangesPerRound && !slices.ContainsFunc(value, func(one obs.Range) bool {
			return one.Anchor == "" && len(value) > 1 || !finite(one.Metres, one.Power, one.FirstPathPower)
		})
	case obs.Differences:
		return len(value) <= obs.MaxRangesPerRound && !slices.ContainsFunc(value, func(one obs.Difference) bool {
			return one.Anchor == "" || one.Reference == "" || one.Anchor == one.Reference || !finite(one.Metres)
		})
	case obs.Anchor:
		return value.ID != "" && finite(value.Position.X, value.Position.Y, value.Position.Z)
	case obs.Position:
		return value.Quality >= 0 && value.Quality <= 100 && finite(value.At.X, value.At.Y, value.At.Z)
	}
	return o.Value != nil
}

func finite(values ...float64) bool {
	return !slices.ContainsFunc(values, func(value float64) bool { return math.IsNaN(value) || math.IsInf(value, 0) })
}
