package gnsstest

import (
	"bytes"
	"errors"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"skewd/drivers"
	"skewd/internal/testkit"
	"skewd/positioning/obs"
)

// ReadRINEX returns all that some RINEX files hold.
func ReadRINEX(t testing.TB, files ...[]byte) (all []obs.Observation) {
	t.Helper()
	for _, file := range files {
		reader, err := drivers.NewReader(drivers.Sniff(file), "reference", bytes.NewReader(file), nil)
		for err == nil {
			var o obs.Observation
			if o, err = reader.Next(); err == nil {
				all = append(all, o)
			}
		}
		if !errors.Is(err, io.EOF) {
			t.Fatal(err)
		}
	}
	return all
}

// Convert has RTKLIB's convbin decode a stream of a format such as ubx, taken at about the time near.
// It is the independent reading of messages that no recording holds.
func Convert(t testing.TB, format string, stream []byte, near obs.GPSTime) []obs.Observation {
	t.Helper()
	dir, utc := t.TempDir(), near.UTC()
	if err := os.WriteFile(filepath.Join(dir, "input"), stream, 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(testkit.Program(t, "convbin"), "-r", format, "-tr", utc.Format("2006/01/02"), utc.Format(time.TimeOnly),
		"-od", "-os", "-oi", "-o", "out.obs", "-n", "out.nav", "input")
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("convbin: %v\n%s", err, out)
	}
	var files [][]byte
	for _, name := range []string{"out.obs", "out.nav"} {
		if file, err := os.ReadFile(filepath.Join(dir, name)); err == nil { // it leaves out a file that would be empty
			files = append(files, file)
		}
	}
	return ReadRINEX(t, files...)
}

// CompareEpochs requires every epoch of a RINEX reference, with the same satellites and, to its three decimals,
// the same measurements. Either side may withhold a phase. It returns the number of pseudoranges and phases compared.
func CompareEpochs(t testing.TB, reference, decoded []obs.Observation) (ranges, phases int) {
	t.Helper()
	want, got := Values[obs.Epoch](reference), Values[obs.Epoch](decoded)
	if len(got) != len(want) {
		t.Fatalf("%d epochs, want %d", len(got), len(want))
	}
	near := func(a, b float64) bool { return math.Abs(a-b) < 0.0011 || math.IsNaN(a) && math.IsNaN(b) }
	for i, epoch := range want {
		if got[i].Time.Sub(epoch.Time).Abs() > time.Microsecond || len(got[i].Signals) != len(epoch.Signals) {
			t.Fatalf("epoch %d: got %+v\nwant %+v", i, got[i], epoch)
		}
		for _, w := range epoch.Signals {
			at := slices.IndexFunc(got[i].Signals, func(s obs.Signal) bool { return s.Satellite == w.Satellite })
			if at < 0 {
				t.Fatalf("epoch %d lacks %v", i, w.Satellite)
			}
			g := got[i].Signals[at]
			bothPhases := !math.IsNaN(g.Phase + w.Phase)
			if !near(g.Pseudorange, w.Pseudorange) || !near(g.Doppler, w.Doppler) || !near(g.CN0, w.CN0) || bothPhases && !near(g.Phase, w.Phase) {
				t.Fatalf("epoch %d: got %+v, want %+v", i, g, w)
			}
			if ranges++; bothPhases {
				phases++
			}
		}
	}
	return ranges, phases
}

// Ephemerides picks out the ephemerides.
func Ephemerides(all []obs.Observation) (list []*obs.Ephemeris) {
	for _, navigation := range Values[obs.Navigation](all) {
		if navigation.Ephemeris != nil {
			list = append(list, navigation.Ephemeris)
		}
	}
	return list
}

// CompareEphemerides requires every ephemeris of a RINEX reference, equal in every field to the digits
// that RINEX keeps. It returns their number.
func CompareEphemerides(t testing.TB, reference, decoded []obs.Observation) int {
	t.Helper()
	want, got := Ephemerides(reference), Ephemerides(decoded)
	for _, w := range want {
		at := slices.IndexFunc(got, func(e *obs.Ephemeris) bool { return e.Satellite == w.Satellite && e.Toe == w.Toe })
		if at < 0 {
			t.Errorf("no ephemeris of %v for %v", w.Satellite, w.Toe.UTC())
		} else if diff := cmp.Diff(w, got[at], cmpopts.EquateApprox(1e-11, 0)); diff != "" {
			t.Errorf("%v: -want +got:\n%s", w.Satellite, diff)
		}
	}
	return len(want)
}
