package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"skewd/positioning/obs"
)

func TestDecode(t *testing.T) {
	want := strings.Repeat("anchor;Süd – 2,4 €\n", 100)
	for _, e := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		saved, err := e.NewEncoder().String(want)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := io.ReadAll(Decode(iotest.OneByteReader(strings.NewReader(saved)))); err != nil || string(got) != want {
			t.Errorf("%v gave %.40q, %v", e, got, err)
		}
	}
}

func TestNarrowLeavesBinaryAlone(t *testing.T) {
	for _, want := range []string{"\x55\x00\x01\x00\xFE\xFF\x80\x00\x00\x00", "\x40\x01\x00", ""} {
		if got, err := io.ReadAll(Narrow(strings.NewReader(want))); err != nil || string(got) != want {
			t.Errorf("got %q, %v", got, err)
		}
	}
}

func TestReadErrorIsKept(t *testing.T) {
	if _, err := io.ReadAll(Decode(iotest.TimeoutReader(strings.NewReader("a")))); !errors.Is(err, iotest.ErrTimeout) {
		t.Errorf("got %v", err)
	}
}

func TestLines(t *testing.T) {
	padding := strings.Repeat("p", sniffSize)
	text := padding + "\na\r\n\r\nb\rc\r\r\nd\n\n" + strings.Repeat("x", 3*maxLine) + "\r\n\xE4"
	want := []string{padding, "a", "", "b", "c", "d", "", "too long", "ä"}
	for _, r := range []io.Reader{
		strings.NewReader(text),
		io.MultiReader(iotest.OneByteReader(strings.NewReader(text[:600])), strings.NewReader(text[600:])),
	} {
		var got []string
		lines := NewLines(r)
		for line, err := lines.Next(); err == nil; line, err = lines.Next() {
			if line.TooLong {
				line.Text = []byte("too long")
			}
			got = append(got, string(line.Text))
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Error(diff)
		}
	}
}

func TestClock(t *testing.T) {
	want := obs.FromWall(time.Date(2025, 3, 14, 21, 26, 53, 500e6, time.UTC))
	for _, text := range []string{
		"2025-03-14T21:26:53.5Z", "2025-03-14 21:26:53,500", "2025/03/14 23:26:53.5 +02", "20250314T212653.5Z", "2025-03-14 21:26:53.5 UTC",
		"14.03.2025 21:26:53.5", "14/03/25 21:26:53.5", "3/14/2025, 9:26:53.5 pm", "14-Mar-2025 21:26:53.5",
	} {
		if got, err := new(Clock).Parse(text); got != want || err != nil {
			t.Errorf("%s gave %v, %v", text, got.Wall(), err)
		}
	}
	for _, text := range []string{"", "2025-03-14", "2025-02-30 10:00:00", "66:53.5", "26:53", "25:00:00", "9999-01-01T00:00:00Z", "2025-03-14 10:00:00 CET"} {
		if got, err := new(Clock).Parse(text); !errors.Is(err, ErrNotTime) {
			t.Errorf("%s gave %v, %v", text, got.Wall(), err)
		}
	}
}

func TestOneDateSettlesTheOrderOfAll(t *testing.T) {
	for shown, want := range map[string]time.Month{"13/02/2025 00:00": time.February, "01/13/2025 00:00": time.January} {
		var c Clock
		if _, err := c.Parse("01/02/2025 00:00"); !errors.Is(err, ErrAmbiguousDate) {
			t.Errorf("got %v", err)
		}
		c.Learn(shown)
		if got, err := c.Parse("01/02/2025 00:00"); err != nil || got.Wall().Month() != want {
			t.Errorf("after %s got %v, %v", shown, got.Wall(), err)
		}
	}
}

const putty = "=~=~=~=~=~=~=~=~=~=~=~= PuTTY log 2025.03.14 09:26:53 =~=~=~=~=~=~=~=~=~=~=~=\r\n"

// openLog finds a log by its stamps alone, as for a device that no driver knows.
func openLog(text string) (*TerminalLog, bool) {
	w, ok := FindWrapping([]byte(text), func([]byte) int { return 0 })
	return NewTerminalLog(w, strings.NewReader(text)), ok
}

func TestTerminalLog(t *testing.T) {
	for _, stamps := range [][2]string{
		{"[2025-03-14 23:59:59.900] ", "[2025-03-15 00:00:00.150] "},
		{"[Fri Mar 14 23:59:59.900 2025] ", "[Sat Mar 15 00:00:00.150 2025] "},
		{"[23:59:59:900] ", "[00:00:00:150] "},
		{"[   12.900000] ", "[   13.150000] "},
		{"[12.900000 0.100000] ", "[13.150000 0.250000] "},
		{"[01/02/2025 09:26:53.9] ", "[01/02/2025 09:26:54.15] "},
		{"23:59:59.900 -> ", "00:00:00.150 -> "},
		{"23:59:59.900 > ", "00:00:00.150 > "},
		{"Mar 14 09:26:53.900000 ", "Mar 14 09:26:54.150000 "},
		{"2025-03-14T09:26:53.9+01:00\t", "2025-03-14T09:26:54.15+01:00\t"},
		{"1741944413.900000 ", "1741944414.150000 "},
		{"1741944413.900000,", "1741944414.150000,"},
		{"Mar 14 09:26:53.900000 pi.local uwb-logger[700]: ", "Mar 14 09:26:54.150000 pi.local uwb-logger[700]: "},
		{"[   12.900000] pi cat[7]: ", "[   13.150000] pi cat[7]: "},
		{"Fri 2025-03-14 09:26:53.9 CET pi cat[7]: ", "Fri 2025-03-14 09:26:54.15 CET pi cat[7]: "},
		{"<14>Mar 14 09:26:53.9 pi cat[7]: ", "<14>Mar 14 09:26:54.15 pi cat[7]: "},
		{"[ INFO] [1741944413.900000000]: ", "[ WARN] [1741944414.150000000]: "},
		{"uwb-1  | 2025-03-14T09:26:53.9Z ", "uwb-1  | 2025-03-14T09:26:54.15Z "},
	} {
		text := putty + stamps[0] + "first 1\r\nwrapped\n" + stamps[1] + " second"
		log, ok := openLog(text)
		if !ok {
			t.Errorf("%q is not recognised", stamps[0])
			continue
		}
		var all []byte
		var times []obs.Time
		for line, at, stamped, err := log.Next(); err == nil; line, at, stamped, err = log.Next() {
			if all = append(all, line...); stamped {
				times = append(times, at)
			}
		}
		if string(all) != "first 1\r\nwrapped\r\n second\r\n" || len(times) != 2 || times[1].Sub(times[0]) != 250*time.Millisecond {
			t.Errorf("%q gave %q at %v", stamps[0], all, times)
		}
	}
}

func TestWholeSecondStampsAreSpread(t *testing.T) {
	text := strings.Repeat("[00:00:01] a\n", 4) + strings.Repeat("[00:00:02] b\n", 2)
	log, _ := openLog(text)
	var got []float64
	for _, at, _, err := log.Next(); err == nil; _, at, _, err = log.Next() {
		got = append(got, at.Seconds())
	}
	if diff := cmp.Diff([]float64{1, 1.25, 1.5, 1.75, 2, 2.5}, got); diff != "" {
		t.Error(diff)
	}
}

func TestSyslogStampsKeepTheirDays(t *testing.T) {
	stamps := []string{"Mar 14 09:00:00.5", "Mar 17 09:00:00.5", "Mar 18 08:00:00.5", "Mar 31 23:00:00.5", "Apr  1 00:00:00.5", "Mar 31 23:00:00.5", "Apr  2 20:00:00.5"}
	hours := []float64{9, 3*24 + 9, 4*24 + 8, 17*24 + 23, 18 * 24, 17*24 + 23, 19*24 + 20}
	for _, form := range []string{"%s pi cat[7]: x\n", "[%s] x\n"} {
		var text []byte
		for _, stamp := range stamps {
			text = fmt.Appendf(text, form, stamp)
		}
		wrapping, _ := FindWrapping(text, func([]byte) int { return 0 })
		log := NewTerminalLog(wrapping, bytes.NewReader(text))
		for i, want := range hours {
			if _, at, _, err := log.Next(); err != nil || at.Seconds() != want*3600+0.5 {
				t.Errorf("%s is at %v s (%v), want hour %v", stamps[i], at.Seconds(), err, want)
			}
		}
	}
}

func TestWhatIsATerminalLog(t *testing.T) {
	for text, want := range map[string]bool{
		putty + "DIST,1\r\n":                               true,
		putty + strings.Repeat("\x55\x04\x00\x00\n", 20):   false,
		"DIST,1\r\n[000001.000 INF] started\r\nDIST,2\r\n": false,
		"": false,
	} {
		if _, got := openLog(text); got != want {
			t.Errorf("%q gave %v", text, got)
		}
	}
}

func FuzzNotations(f *testing.F) {
	f.Add("Mar 14 09:26:53 pi cat[7]: b'U\\x05\\r\\n' [85, -5] 0x55:05\n00000010: 5505 32  U.2\n")
	f.Fuzz(func(t *testing.T, text string) {
		w, _ := FindWrapping([]byte(text), func(data []byte) int { return bytes.Count(data, []byte("U")) })
		if got := w.unwrap([]byte(text)); len(got) > 5*len(text) {
			t.Fatalf("%d bytes gave %d", len(text), len(got))
		}
	})
}
