package pozyx

import (
	"testing"

	"skewd/internal/testkit/drivertest"
)

var cases = []drivertest.Case{
	{Name: "for Processing", Input: "ANCHOR,0x1,0,0,2000\r\nPOS,0x6A10,2000,-3001,1000\r\n", Want: "0x6A10: fix {2 -3.001 1} q100"},
	{Name: "for people", Input: "POS ID 0x0, x(mm): 1, y(mm): 20, z(mm): 300\r\n", Want: "0x0: fix {0.001 0.02 0.3} q100"},
	{Name: "no fix", Input: "POS,0x6A10,0,0,0\r\nERROR positioning, local error code: 0x0\r\n", Want: ""},
	{Name: "cut short", Input: "POS,0x6A10,2000,30\r\n", Want: "corrupt"},
	{Name: "a DWM1001's", Input: "POS,1.20,2.30,0.50,80\r\n", Want: "corrupt"},
}

func TestDecode(t *testing.T) { drivertest.Run(t, Driver, cases) }

func FuzzDecode(f *testing.F) { drivertest.Fuzz(f, Driver, cases) }
