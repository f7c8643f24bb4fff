package sketch

import (
	"testing"

	"skewd/internal/testkit/drivertest"
)

var (
	dw3000Cases = []drivertest.Case{
		{Name: "no peer", Input: "DIST: 3.86 m\r\nDIST: 3.85 mDIST: -0.10 m\r\n", Want: "=3.86 | =3.85 | =-0.1"},
		{Name: "edited to name its peer", Input: "A1 DIST: 3.86 m\r\n", Want: "corrupt"},
		{Name: "tabs", Input: "50ms\t1\t3.86 m\t2\t5.11 m\t\r\n", Want: "1=3.86 2=5.11"},
	}
	ngCases = []drivertest.Case{
		{Name: "a range", Input: "Range: 3.86 m\t RX power: -71.20 dBm\t Sampling: 31.00 Hz\r\n", Want: "=3.86/-71.2"},
		{Name: "the older library's", Input: "from: 1A\t Range: 3.86 m\t RX power: -71.20 dBm\r\n", Want: "corrupt"},
	}
	type2BPCases = []drivertest.Case{
		{Name: "a round", Input: "APP     :INFO :TWR[0].nLos : 0\r\n\x1b[0;32mAPP     :INFO :TWR[0].distance        : 386\x1b[0m\r\n", Want: "0=3.86"},
		{Name: "no answer", Input: "APP     :INFO :TWR[1].distance        : 65535\r\n", Want: "none"},
	}
)

func TestDecode(t *testing.T) {
	drivertest.Run(t, DW3000, dw3000Cases)
	drivertest.Run(t, DW1000ng, ngCases)
	drivertest.Run(t, Type2BP, type2BPCases)
}

func FuzzDW3000(f *testing.F) { drivertest.Fuzz(f, DW3000, dw3000Cases) }

func FuzzDW1000ng(f *testing.F) { drivertest.Fuzz(f, DW1000ng, ngCases) }

func FuzzType2BP(f *testing.F) { drivertest.Fuzz(f, Type2BP, type2BPCases) }
