package ingest

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"skewd/internal/sim/devices"
	"skewd/internal/testkit"
	"skewd/internal/testkit/drivertest"
	"skewd/positioning/obs"
)

// readDump returns a file's measurements without their times, and all that was said of it.
func readDump(t *testing.T, data []byte) (values []string, said string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "log")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	r, err := OpenRecording([]string{path}, RecordingOptions{Warn: func(warning string) { said += warning + "\n" }})
	if err == nil {
		defer r.Close()
		err = r.Observations(func(o obs.Observation) error {
			if isMeasurement(o.Value) {
				values = append(values, fmt.Sprint(o.Tag, o.Value))
			}
			return nil
		})
	}
	if err != nil {
		said += "error: " + err.Error()
	}
	return values, said
}

func rounds(n int, format devices.Streamer, anchors ...string) (data []byte) {
	for i := range n {
		data = format(data, drivertest.Round(i, 0, anchors...))
	}
	return data
}

// asPython writes bytes as Python's repr does.
func asPython(data []byte) string {
	text := "b'"
	for _, b := range data {
		switch at := strings.IndexByte("\r\n\t'\\", b); {
		case at >= 0:
			text += `\` + `rnt'\`[at:at+1]
		case b < ' ' || b > '~':
			text += fmt.Sprintf(`\x%02x`, b)
		default:
			text += string(rune(b))
		}
	}
	return text + "'"
}

func byReads(write func([]byte) string) func([]byte) []byte {
	return func(data []byte) (log []byte) {
		for read := range slices.Chunk(data, 61) {
			log = append(log, write(read)+"\n"...)
		}
		return log
	}
}

func byLines(write func(string) string) func([]byte) []byte {
	return func(data []byte) (log []byte) {
		for line := range strings.FieldsFuncSeq(string(data), func(r rune) bool { return r == '\r' || r == '\n' }) {
			log = append(log, write(line)...)
		}
		return log
	}
}

func prefixed(prefix string) func([]byte) []byte {
	return byLines(func(line string) string { return prefix + line + "\n" })
}

var byteWrappings = map[string]func([]byte) []byte{
	"hex":               byReads(func(b []byte) string { return fmt.Sprintf("% X", b) }),
	"hex on one line":   func(b []byte) []byte { return hex.AppendEncode(nil, b) },
	"hex, with a label": byReads(func(b []byte) string { return fmt.Sprintf("[09:26:53.589] RX (%d bytes): %x", len(b), b) }),
	"Arduino's hex":     byReads(func(b []byte) string { return strings.ReplaceAll(fmt.Sprintf(" % X", b), " 0", " ") }),
	"C":                 byReads(func(b []byte) string { return "{" + strings.ReplaceAll(fmt.Sprintf("% #x", b), " ", ", ") + "}" }),
	"Node":              byReads(func(b []byte) string { return fmt.Sprintf("<Buffer % x>", b) }),
	"hexdump -C":        func(b []byte) []byte { return []byte(hex.Dump(b)) },
	"Python's bytes":    byReads(asPython),
	"Python, journaled": byReads(func(b []byte) string { return "Mar 14 09:26:53 pi python3[7]: got bytearray(" + asPython(b) + ")" }),
	"Python's list":     byReads(func(b []byte) string { return strings.ReplaceAll(fmt.Sprintf("%d", b), " ", ", ") }),
	"base64":            byReads(base64.StdEncoding.EncodeToString),
}

var textWrappings = map[string]func([]byte) []byte{
	"journal":            prefixed("Mar 14 09:26:53 pi cat[7]: "),
	"syslog with no pid": prefixed("2025-03-14T09:26:53.5+01:00 pi uwb: "),
	"RFC 5424":           prefixed("<14>1 2025-03-14T09:26:53.5Z pi uwb 7 - - "),
	"Python's logging":   prefixed("2025-03-14 09:26:53,589 - uwb - INFO - "),
	"ROS 2":              prefixed("[INFO] [1741944413.589] [uwb_node]: "),
	"a container's name": prefixed("uwb-1  | "),
	"rsyslog's escapes": byLines(func(line string) string {
		return "Mar 14 09:26:53 pi cat[7]: " + strings.ReplaceAll(line, "\t", "#011") + "#015\n"
	}),
	"stripped bytes":       byLines(func(line string) string { return asPython([]byte(line)) + "\n" }),
	"no line ends":         byLines(func(line string) string { return line }),
	"spaces for line ends": byLines(func(line string) string { return line + " " }),
}

func wantUnwrapped(t *testing.T, data []byte, isText bool) {
	want, said := readDump(t, data)
	if len(want) == 0 {
		t.Fatalf("the bare bytes gave nothing: %s", said)
	}
	check := func(wrappings map[string]func([]byte) []byte) {
		for name, wrap := range wrappings {
			if got, said := readDump(t, wrap(data)); !slices.Equal(got, want) {
				t.Errorf("%s gave %d measurements, want %d\n%s", name, len(got), len(want), said)
			}
		}
	}
	if check(byteWrappings); isText {
		check(textWrappings)
	}
}

func TestUWBIsReadInAnyWrapping(t *testing.T) {
	lec := func(dst []byte, r devices.Round) []byte { return devices.AppendLEC(dst, r.Ranges, r.AnchorAt) }
	les := func(dst []byte, _ devices.Round) []byte {
		return append(dst, "0A01[0.00,0.00,2.00]=2.80 1E10[4.00,0.00,2.00]=2.74 le_us=2929 est[2.57,1.98,1.68,100]\r\n"...)
	}
	for name, data := range map[string][]byte{
		"lec":       rounds(6, lec, "0A01", "1E10"),
		"les":       rounds(6, les),
		"linktrack": rounds(6, devices.AppendNodeFrame2, "0", "1"),
		"mauwb":     rounds(6, devices.AppendMaUWB, "0", "1"),
		"dw1000":    rounds(6, devices.AppendDW1000, "1A", "2B"),
		"trek1000":  rounds(6, devices.AppendTREK1000, "0", "1"),
		"json":      rounds(6, devices.AppendJSON, "A", "B"),
	} {
		t.Run(name, func(t *testing.T) { wantUnwrapped(t, data, name != "linktrack") })
	}
}

func TestGNSSIsReadInAnyWrapping(t *testing.T) {
	for path, length := range map[string]int{"height-no-separation.nmea": 1000, "time-mode.ubx": 500, "week-turn.rtcm": 2868} {
		t.Run(path, func(t *testing.T) {
			data := testkit.ReadShared(t, "field/gnss/"+path)[:length]
			isText := strings.HasSuffix(path, ".nmea")
			if isText {
				data = data[:bytes.LastIndexByte(data, '\n')]
			}
			wantUnwrapped(t, data, isText)
		})
	}
}

func TestALogOfOneLongLineIsReadWhole(t *testing.T) {
	const n = 4000
	data := rounds(n, devices.AppendNodeFrame2, "0", "1", "2", "3")
	for _, format := range []string{"%x", "% x"} {
		if got, said := readDump(t, fmt.Appendf(nil, format, data)); len(got) != n {
			t.Errorf("%s gave %d rounds: %s", format, len(got), said)
		}
	}
}

func TestLittleOrNothingIsExplained(t *testing.T) {
	good := string(rounds(2, devices.AppendDW1000, "1A"))
	for text, want := range map[string]string{
		good + strings.Repeat("from: 1A Range: ovf m\n", 9):            "most of",
		good + strings.Repeat("\xFF", 5*stretch):                       "most of",
		"### TAG ###\n" + strings.Repeat("from: 1A Range: ovf m\n", 9): "error: ",
		"### TAG ###\n": "only of the device's state",
		strings.Repeat(`{"ranges":[{"anchor":"A","range":null}]}`, 3): "3 rounds in which no anchor answered",
		strings.Repeat("A1 DIST: 3.86 m\nA2 DIST: 5.11 m\n", 3):       "--pattern '{anchor} DIST: {range} m'",
		"time,x,y\n0,1,2\n1,2,3\n":                                    `its columns are "time", "x" and "y"`,
	} {
		if _, said := readDump(t, []byte(text)); !strings.Contains(said, want) {
			t.Errorf("%.40q gave %q, want %q", text, said, want)
		}
	}
	if _, said := readDump(t, []byte(good)); said != "" {
		t.Errorf("a sound file gave %q", said)
	}
}
