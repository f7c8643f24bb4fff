// Package gnsstest holds the checks that the tests of the GNSS drivers share.
package gnsstest

import (
	"bytes"
	"compress/gzip"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"skewd/internal/shared/gnssframe"
	"skewd/internal/shared/orbit"
	"skewd/internal/shared/wire"
	"skewd/internal/testkit"
	"skewd/internal/testkit/drivertest"
	"skewd/positioning/obs"
)

// Recording returns a file under the shared data/gnss, gunzipped.
func Recording(t testing.TB, path string) []byte {
	t.Helper()
	data := testkit.ReadShared(t, "data/gnss/"+path)
	if !strings.HasSuffix(path, ".gz") {
		return data
	}
	reader, err := gzip.NewReader(bytes.NewReader(data))
	if err == nil {
		data, err = io.ReadAll(reader)
	}
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// Values picks out the observations of one type.
func Values[T obs.Value](all []obs.Observation) (values []T) {
	for _, o := range all {
		if value, ok := o.Value.(T); ok {
			values = append(values, value)
		}
	}
	return values
}

// Frames lists a stream's frames.
func Frames(stream []byte) (frames []gnssframe.Frame) {
	new(gnssframe.Scanner).Scan(stream, func(frame gnssframe.Frame, _ wire.Emit) { frames = append(frames, frame) }, wire.Discard)
	return frames
}

// AppendRTCM appends a payload of under 1024 bytes as an RTCM 3 frame.
func AppendRTCM(dst, payload []byte) []byte {
	frame := append([]byte{0xD3, byte(len(payload) >> 8), byte(len(payload))}, payload...)
	crc := gnssframe.CRC24Q(frame)
	return append(append(dst, frame...), byte(crc>>16), byte(crc>>8), byte(crc))
}

// Equal requires two results to agree, in numbers to within margin.
func Equal[T any](t testing.TB, want, got T, margin float64) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateNaNs(), cmpopts.EquateApprox(0, margin)); diff != "" {
		t.Fatalf("-want +got:\n%.3000s", diff)
	}
}

// CheckSplits requires the same observations however the stream is cut into reads.
func CheckSplits(t testing.TB, driver wire.Driver, stream []byte) {
	t.Helper()
	whole := drivertest.Decode(driver, stream)
	for _, longest := range []int{1, 300} {
		Equal(t, whole, drivertest.Decode(driver, drivertest.Split(stream, longest, 1)...), 0)
	}
}

// CheckSound requires that whatever a stream holds, its observations keep the promises of their types.
func CheckSound(t testing.TB, driver wire.Driver, stream []byte) {
	t.Helper()
	whole := drivertest.Decode(driver, stream)
	Equal(t, whole, drivertest.Decode(driver, stream[:len(stream)/2], stream[len(stream)/2:]), 0)
	for _, o := range whole {
		if !sound(o.Value) || o.Clock.UTC < 0 {
			t.Fatalf("unsound: %+v", o)
		}
	}
}

func sound(value obs.Value) bool {
	switch v := value.(type) {
	case obs.GeoFix:
		return math.Abs(v.Lat) <= 90 && math.Abs(v.Lon) <= 180 && v.Sigma.X > 0 && v.Sigma.Y > 0 &&
			(v.Sigma.Z > 0) != math.IsNaN(v.Height) && !math.IsInf(v.Height, 0)
	case obs.Navigation:
		return orbit.Valid(v.Ephemeris) != (v.Ionosphere != nil)
	case obs.Epoch:
		seen := map[string]bool{}
		for _, s := range v.Signals {
			if !s.Satellite.Valid() || seen[s.Satellite.String()] || !(math.Abs(s.Pseudorange) < 1e9) || math.IsInf(s.Doppler, 0) || math.IsInf(s.Phase, 0) {
				return false
			}
			seen[s.Satellite.String()] = true
		}
		return len(v.Signals) > 0 && v.Time > 0
	}
	return true
}
