package gnssframe_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"skewd/internal/shared/gnssframe"
	"skewd/internal/shared/wire"
	"skewd/internal/sim/receiver"
	"skewd/internal/testkit/gnsstest"
	"skewd/positioning/obs"
)

// scan describes a stream's frames, and apart from them its faults.
func scan(stream []byte, readSize int) (frames, faults []string) {
	var scanner gnssframe.Scanner
	handle := func(f gnssframe.Frame, _ wire.Emit) {
		frames = append(frames, fmt.Sprintf("%d %d %s", f.Protocol, f.Type, f.Payload))
	}
	emit := func(o obs.Observation) { faults = append(faults, o.Value.(obs.Corrupt).Reason) }
	for piece := range slices.Chunk(stream, readSize) {
		scanner.Scan(piece, handle, emit)
	}
	scanner.Flush(handle, emit)
	return frames, faults
}

func TestScanner(t *testing.T) {
	sentence := string(receiver.AppendSentence(nil, "GPTXT,z"))
	long := "PLONG," + strings.Repeat("7,", 200)
	found := []string{"1 0 GPTXT,z"}
	for name, c := range map[string]struct {
		stream         string
		frames, faults []string
	}{
		"byte order mark and comments": {"\uFEFF# Mäkelä\n # " + sentence + sentence + "#end", found, nil},
		"hash within noise":            {"x#" + sentence, found, []string{"not NMEA, UBX or RTCM"}},
		"hash before binary":           {"#" + string(gnssframe.AppendUBX(nil, 0x0107, []byte("a"))), []string{"2 263 a"}, []string{"not NMEA, UBX or RTCM"}},
		"cut sentence":                 {"$GPGGA,1200" + sentence, found, []string{"broken NMEA sentence"}},
		"long sentence":                {string(receiver.AppendSentence(nil, long)), []string{"1 0 " + long}, nil},
		"endless sentence":             {"$" + long + long + sentence, found, []string{"broken NMEA sentence"}},
		"lower-case checksum":          {"$GPTXT,h*0b", []string{"1 0 GPTXT,h"}, nil},
		"each bad line counts":         {"$GPTXT,z*00\n$GPTXT,z*1\n", nil, []string{"bad NMEA checksum", "bad NMEA checksum"}},
		"false UBX start":              {"\xB5\x62\x02\x15\x05\x00" + sentence, found, []string{"bad UBX checksum"}},
		"false start at the end":       {"\xB5\x62\x02\x15\x00\x10" + sentence, found, []string{"frame cut short"}},
		"false RTCM start":             {"\xD3\x00\x04" + sentence, found, []string{"bad RTCM checksum"}},
		"sentence inside a frame":      {string(gnssframe.AppendUBX(nil, 0x0404, []byte(sentence))), []string{"2 1028 " + sentence}, nil},
		"RTCM keep-alive":              {"\xD3\x00\x00\x47\xEA\x4B" + sentence, found, nil},
		"endless noise":                {strings.Repeat("x", 5000), nil, []string{"not NMEA, UBX or RTCM", "not NMEA, UBX or RTCM"}},
	} {
		t.Run(name, func(t *testing.T) {
			for _, size := range []int{1, 7, 1 << 20} {
				frames, faults := scan([]byte(c.stream), size)
				gnsstest.Equal(t, c.frames, frames, 0)
				gnsstest.Equal(t, c.faults, faults, 0)
			}
		})
	}
}

func TestGarbageCostsNoFrame(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var clean, dirty []byte
	for i := range 3000 {
		body := fmt.Appendf(nil, "GPTXT,%d", i)
		frame := [][]byte{
			receiver.AppendSentence(nil, string(body)), gnssframe.AppendUBX(nil, 0x0215, body), gnsstest.AppendRTCM(nil, body),
		}[random.IntN(3)]
		dirty = append(dirty, frame[:random.IntN(len(frame)-3)]...)
		for range random.IntN(40) {
			dirty = append(dirty, byte(random.Uint32()))
		}
		dirty = append(dirty, 0) // or the noise might end in a comment or complete a sentence
		clean, dirty = append(clean, frame...), append(dirty, frame...)
	}
	want, _ := scan(clean, 1<<20)
	got, faults := scan(dirty, 61)
	got = slices.DeleteFunc(got, func(frame string) bool { // cut sentences that met a line end: the decoder refuses them
		return strings.HasPrefix(frame, "1 ") && !slices.Contains(want, frame)
	})
	gnsstest.Equal(t, want, slices.Compact(got), 0)
	if len(want) != 3000 || len(faults) < 3000 {
		t.Errorf("%d frames and %d faults", len(want), len(faults))
	}
}

func TestAppendUBX(t *testing.T) {
	if got := gnssframe.AppendUBX(nil, 0x0A04, nil); !bytes.Equal(got, []byte{0xB5, 0x62, 0x0A, 0x04, 0, 0, 0x0E, 0x34}) {
		t.Errorf("poll of MON-VER is % X", got)
	}
}
