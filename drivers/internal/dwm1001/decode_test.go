package dwm1001

import (
	"strings"
	"testing"

	"skewd/internal/sim/devices"
	"skewd/internal/testkit/drivertest"
	"skewd/positioning/obs"
)

const (
	lec     = "DIST,2,AN0,00A1,0.00,0.00,0.00,1.25,AN1,1E10,4.00,-0.50,2.00,3.00"
	les     = "00A1[0.00,0.00,0.00]=1.25 1E10[4.00,-0.50,2.00]=3.00 "
	lep     = "POS,1.00,2.00,-0.00,80\r\n"
	anchors = "00A1 at {0 0 0} | 1E10 at {4 -0.5 2} | "
	ranges  = "00A1=1.25 1E10=3"
)

var shellCases = []drivertest.Case{
	{Name: "lec", Input: "dwm> " + lec + ",POS,1.00,2.00,0.00,80\r\n" + lec + "\r\n", Want: anchors + ranges + " | " + ranges},
	{Name: "les", Input: les + "le_us=900 est[1.00,2.00,0.00,80]\r\n" + les + "\r\n", Want: anchors + ranges + " | " + ranges},
	{Name: "lep", Input: lep + "POS,0.00,0.00,0.00,0\r\n", Want: "fix {1 2 -0} q80"},
	{Name: "LEAPS", Input: "leaps> POS,1.00,2.00,0.00,80,MEAS,2,AN0,00A1,0.00,0.00,0.00,100,1.25,AN1,1E10,4.00,-0.50,2.00,100,3.00\r\n", Want: anchors + ranges},
	{Name: "time stamp prefix", Input: "ts=12 diff=3 seat=1 " + les + "\r\nts=13 diff=3 " + lec[:len(lec)-1] + "1\r\n", Want: anchors + ranges + " | 00A1=1.25 1E10=3.01"},
	{Name: "no anchors", Input: "DIST,0\r\n", Want: "none"},
	{Name: "all three streams count once", Input: strings.Repeat(les+"\r\n"+lec+"\r\n"+lep, 2), Want: anchors + ranges + " | " + ranges},
	{Name: "an anchor is moved", Input: lec + "\r\n" + strings.Replace(lec, "4.00", "5.00", 1), Want: anchors + ranges + " | 1E10 at {5 -0.5 2} | " + ranges},
	{Name: "unsurveyed anchors", Input: "DIST,3,AN0,0001,0.00,0.00,0.00,1.00,AN1,0002,0.00,0.00,0.00,2.00,AN2,0003,1.00,0.00,0.00,3.00", Want: "0003 at {1 0 0} | 0001=1 0002=2 0003=3"},
	{Name: "listener lec", Input: "POS,0,BEEF,1.00,2.00,3.00,70,x0A\r\nPOS,1,BEEF,nan,nan,nan,0,x0A\r\nPOS,0,4,C0DE,1.00,2.00,3.00,70,x00", Want: "BEEF: fix {1 2 3} q70 | C0DE: fix {1 2 3} q70"},
	{Name: "listener les", Input: "[000012.345 INF] loc_data: 2\r\n 0) BEEF[1.00,2.00,3.00,70,x0A]\r\n10) C0DE[nan,nan,nan,0,x01]\r\n", Want: "BEEF: fix {1 2 3} q70 @12.345"},
	{Name: "count against fields", Input: strings.Replace(lec, "DIST,2", "DIST,3", 1), Want: "corrupt"},
	{Name: "a stretch doubled", Input: les + les, Want: "corrupt"},
	{Name: "a stretch lost", Input: les[:12] + les[30:], Want: "corrupt"},
	{Name: "range cut short", Input: lec[:len(lec)-1], Want: "corrupt"},
	{Name: "tail of lec", Input: "2.00,3.00,POS,1.00,2.00,0.00,80\r\n", Want: "corrupt"},
	{Name: "tail of les", Input: les[5:], Want: "corrupt"},
	{Name: "nan as a range", Input: "DIST,1,AN0,00A1,0.00,0.00,0.00,nan", Want: "corrupt"},
	{Name: "chatter", Input: "@\x01\x01\r\n Help      :  ? or help\r\ndwm> nonsense\r\nCommand not found.\r\n[000001.000 INF] enc: off\r\nlec\r\ndwm> ", Want: ""},
}

func TestShell(t *testing.T) { drivertest.Run(t, Shell, shellCases) }

func FuzzShell(f *testing.F) { drivertest.Fuzz(f, Shell, shellCases) }

func TestAnchorsAreToldAgainNowAndThen(t *testing.T) {
	told := 0
	for _, o := range drivertest.Decode(Shell, []byte(strings.Repeat(lec+"\r\n", remindEvery+1))) {
		if _, ok := o.Value.(obs.Anchor); ok {
			told++
		}
	}
	if told != 4 {
		t.Errorf("two anchors were told %d times", told)
	}
}

var location = string(devices.AppendLocation(nil, drivertest.Round(5, 0, "00A1", "1E10")))

const (
	located  = "00A1 at {0 -1.5 2} | 1E10 at {1 -1.5 2} | 00A1=1.05 1E10=2.05"
	position = "\x40\x01\x00\x41\x0d\xe8\x03\x00\x00\x18\xfc\xff\xff\x00\x00\x00\x00\x32"
	news     = "\x40\x01\x00\x5a\x02\x03\x00"
	noNews   = "\x40\x01\x00\x5a\x02\x02\x00"
)

var tlvCases = []drivertest.Case{
	{Name: "location", Input: news + location, Want: located},
	{Name: "an old result", Input: noNews + location, Want: ""},
	{Name: "position alone", Input: position + position, Want: "fix {1 -1 0} q50 | fix {1 -1 0} q50"},
	{Name: "at an anchor", Input: position + "\x48\x0e\x01\x34\x12\x00\x00\x00\x00\xca\xde\xd0\x07\x00\x00\x64", Want: "1234=2"},
	{Name: "no anchors", Input: position + "\x49\x01\x00", Want: "none"},
	{Name: "other replies", Input: "\x40\x01\x04\x40\x01\x00\x40\x01\x00\x4e\x08abcdefgh" + location, Want: located},
	{Name: "fault text", Input: "HardFault @ 0x1234\r\n" + location, Want: "corrupt | " + located},
	{Name: "a byte lost", Input: location[:25] + location[26:] + location, Want: "corrupt | " + located},
	{Name: "cut short", Input: location[:41] + location, Want: "corrupt | " + located},
	{Name: "count against length", Input: position + "\x49\x01\x01", Want: "corrupt"},
}

func TestTLV(t *testing.T) { drivertest.Run(t, TLV, tlvCases) }

func FuzzTLV(f *testing.F) { drivertest.Fuzz(f, TLV, tlvCases) }
