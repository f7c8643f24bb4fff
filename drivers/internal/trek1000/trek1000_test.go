package trek1000

import (
	"testing"
	"time"

	"skewd/internal/sim/devices"
	"skewd/internal/testkit/drivertest"
)

const four = " 000003e8 000007d0 00000bb8 00000fa0 "

var cases = []drivertest.Case{
	{Name: "mask", Input: "mc 0d" + four + "0102 1f 00002710 t12:0\r\n", Want: "12: 0=1 2=3 3=4 #31 @10"},
	{Name: "no time", Input: "mc 01" + four + "0102 1f 00000000 a3:1\r\n", Want: "3: 0=1 #31"},
	{Name: "negative", Input: "mc 03 ffffff9c ffffffff 00000000 00000000 0102 1f 00000000 t0:0\r\n", Want: "0: 0=-0.1 #31"},
	{Name: "HR-RTLS has no mask", Input: "mc 00" + four + "ffffffff ffffffff ffffffff 00001388 0102 1f 000003e8 a5:1 1f40\r\n", Want: "5: 0=1 1=2/-80 2=3 3=4 7=5 #31 @1"},
	{Name: "HR-RTLS with SOS and a time of unknown base", Input: "mc 01" + four + "0102 1f 00001000 t5:0 0000\r\n", Want: "5: 0=1 1=2 2=3 3=4 #31"},
	{Name: "a range lost", Input: "mc 0f 000003e8 000007d0 00000bb8 0102 1f 00002710 t1:0\r\n", Want: "corrupt"},
	{Name: "a digit lost", Input: "mc 0f 000003e8 00007d0 00000bb8 00000fa0 0102 1f 00002710 t1:0\r\n", Want: "corrupt"},
	{Name: "chatter", Input: "mr 0f" + four + "0102 1f 40004000 t1:0\r\nma 07" + four + "0102 1f 00002710 a0:0\r\nme 1 2\r\n$KT1,1.00,null\r\n*****\r\n", Want: ""},
}

func TestDecode(t *testing.T) { drivertest.Run(t, Driver, cases) }

func FuzzDecode(f *testing.F) { drivertest.Fuzz(f, Driver, cases) }

func TestTheBaseOfTheTimeIsLearned(t *testing.T) {
	for name, encode := range map[string]devices.Streamer{
		"decimal": devices.AppendHRRTLS,
		"hex": func(dst []byte, round devices.Round) []byte {
			dst = devices.AppendTREK1000(dst, round)
			return append(dst[:len(dst)-2], " 0000\r\n"...)
		},
	} {
		for step := time.Millisecond; step < 300*time.Millisecond; step += time.Millisecond {
			var data []byte
			for i := range decimalAfter + 1 {
				data = encode(data, drivertest.Round(i, 4096*time.Millisecond+time.Duration(i)*step, "0"))
			}
			for i, o := range drivertest.Decode(Driver, data) {
				want := uint64(4096 + int64(i)*step.Milliseconds())
				if got := o.Clock.Uptime; got.Value != want && (got.Modulus != 0 || i == decimalAfter) {
					t.Fatalf("%s, every %v: line %d has uptime %v, want %d", name, step, i, got, want)
				}
			}
		}
	}
}
