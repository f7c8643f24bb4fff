package dw1000

import (
	"testing"

	"skewd/internal/testkit/drivertest"
)

const links = `{"links":[{"A":"AB1","R":"3.5"},{"A":"7","R":"0.0"}]}`

var cases = []drivertest.Case{
	{Name: "stock", Input: "from: AB1\t Range: 3.52 m\t RX power: -71.50 dBm\r\n", Want: "AB1=3.52/-71.5"},
	{Name: "edited", Input: "from: 9F, Range: 0.40m\n", Want: "9F=0.4"},
	{Name: "negative", Input: "from: 2\t Range: -4400.10 m\t RX power: -inf dBm\r\n", Want: "2=-4400.1"},
	{Name: "power cut short", Input: "from: 2\t Range: 1.10 m\t RX power: -7", Want: "2=1.1"},
	{Name: "range cut short", Input: "from: 2\t Range: 1.1", Want: "corrupt"},
	{Name: "another unit", Input: "from: 2\t Range: 1100.0 mm\r\n", Want: "corrupt"},
	{Name: "not a number", Input: "from: 2\t Range: ovf m\r\n", Want: "corrupt"},
	{Name: "links over TCP", Input: "GET / HTTP/1.1\r\nHost: 10.0.0.2\r\nConnection: close\r\n\r\n" + `{"links":[]}` + links + links, Want: "none | AB1=3.5 | AB1=3.5"},
	{Name: "raw ranges beat averages", Input: "from: AB1\t Range: 3.52 m\r\n" + links + "\r\n", Want: "AB1=3.52"},
	{Name: "damaged links", Input: `{"links":[{"A":"AB1""R":"3.5"}]}`, Want: "corrupt"},
	{Name: "bare lines, once announced", Input: "81,1.00\nDevice added: 81\n81,3.86\n7D, 2.50\n81,3.8\n", Want: "corrupt | 81=3.86 | 7D=2.5 | corrupt"},
	{Name: "chatter", Input: "device address: 01:02\r\n### TAG ###\r\nblink; 1 device added ! ->  short:9\r\n....\r\n", Want: ""},
}

func TestDecode(t *testing.T) { drivertest.Run(t, Driver, cases) }

func FuzzDecode(f *testing.F) { drivertest.Fuzz(f, Driver, cases) }
