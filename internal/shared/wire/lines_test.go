package wire_test

import (
	"strings"
	"testing"

	"skewd/internal/shared/wire"
	"skewd/internal/testkit/drivertest"
	"skewd/positioning/obs"
)

func TestLines(t *testing.T) {
	lengths := wire.Driver{NewDecoder: func() wire.Decoder {
		return wire.NewLines(func(line []byte, emit wire.Emit) bool {
			emit(obs.Observation{Value: obs.Ranges{{Anchor: string(line[:1]), Metres: float64(len(line))}}})
			return true
		})
	}}
	drivertest.Run(t, lengths, []drivertest.Case{
		{Name: "any line end, or none", Input: "a\nbb\r\n\r\nc\rddd", Want: "a=1 | b=2 | c=1 | d=3"},
		{Name: "longest", Input: strings.Repeat("a", wire.MaxLine) + "\r\n", Want: "a=16384"},
		{Name: "too long counts once", Input: strings.Repeat("a", 3*wire.MaxLine) + "\nb", Want: "corrupt | b=1"},
	})
}

func TestDecimalTakesOnlyPlainFiniteNumbers(t *testing.T) {
	for _, text := range []string{"", "-", "nan", "inf", "1e3", "0x10", ".50", "1.", "1.5", "+1.50", strings.Repeat("9", 400) + ".00"} {
		c := wire.NewCursor([]byte(text))
		if value := c.Decimal(2); c.Done() {
			t.Errorf("%q read as %v", text, value)
		}
	}
}
