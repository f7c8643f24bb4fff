package mauwb

import (
	"testing"

	"skewd/internal/testkit/drivertest"
)

const (
	opening = "AT+RANGE=tid:12,mask:05,seq:9,range:(150,0,275,0,0,0,0,0)"
	powers  = ",rssi:(-70.25,0.00,-88.00,0.00,0.00,0.00,0.00,0.00)"
	ids     = ",ancid:(40,-1,3,-1,-1,-1,-1,-1)"
)

var cases = []drivertest.Case{
	{Name: "firmware 1.0.8", Input: opening + powers + "\r\n", Want: "12: 0=1.5/-70.25 2=2.75/-88 #9"},
	{Name: "firmware 1.1.3", Input: opening + powers + ids + "\r\n", Want: "12: 40=1.5/-70.25 3=2.75/-88 #9"},
	{Name: "firmware 1.1.6", Input: opening + ids + "\r\n", Want: "12: 40=1.5 3=2.75 #9"},
	{Name: "demo sketch", Input: `{"id":2,"range":[0,410,0,0,0,0,0,95]}`, Want: "2: 1=4.1 7=0.95"},
	{Name: "bit, range and ID are all needed", Input: "AT+RANGE=tid:1,mask:1E,seq:300,range:(11,0,33,-4,55,0,0,0),ancid:(0,1,-1,3,4,-1,-1,-1)", Want: "1: 4=0.55 #44"},
	{Name: "cut before its IDs", Input: opening + powers + ids + "\r\n" + opening + powers, Want: "12: 40=1.5/-70.25 3=2.75/-88 #9 | corrupt"},
	{Name: "cut after its ranges", Input: opening + "\r\n", Want: "corrupt"},
	{Name: "a slot lost", Input: "AT+RANGE=tid:1,mask:01,seq:1,range:(11,0,0,0,0,0,0)" + ids, Want: "corrupt"},
	{Name: "chatter", Input: "rst:0x1 (POWERON),boot:0x8\r\nAT+SETCAP=10,10,0\r\nOK\r\nAT+RDATA=1,0,5,hello\r\n", Want: ""},
	{Name: "unknown text", Input: "what\r\n", Want: "corrupt"},
}

func TestDecode(t *testing.T) { drivertest.Run(t, Driver, cases) }

func FuzzDecode(f *testing.F) { drivertest.Fuzz(f, Driver, cases) }
