package ubx

import (
	"math"
	"slices"
	"time"

	"skewd/positioning/obs"
)

const rawxHeader, rawxBlock = 16, 32

// rawReader decodes RXM-RAWX. It remembers the previous epoch, to tell where a carrier may have slipped.
type rawReader struct {
	previous obs.GPSTime
	// halved says, for each carrier of the previous epoch, whether the receiver took half a cycle off it.
	halved map[obs.Satellite]bool
}

// read returns an epoch with no time while the receiver, after a cold start, does not know the week.
func (r *rawReader) read(p payload) (epoch obs.Epoch, ok bool) {
	const lastWeek = 10_000
	if len(p) < rawxHeader || len(p) < rawxHeader+rawxBlock*int(p[11]) {
		return epoch, false
	}
	seconds, week := p.r8(0), int(p.u2(8))
	if !(seconds > -1 && seconds < obs.Week.Seconds()+1) || week > lastWeek {
		return epoch, false
	}
	if week == 0 {
		return epoch, true
	}
	epoch.Time = obs.GPSFromWeek(week, seconds)
	clockReset, namesSignals := p.bit(12, 1), p[13] > 0
	halved := make(map[obs.Satellite]bool, len(r.halved))
	for i := range int(p[11]) {
		block := p[rawxHeader+rawxBlock*i:]
		signal, ok := readSignal(block, namesSignals)
		if !ok || slices.ContainsFunc(epoch.Signals, func(s obs.Signal) bool { return s.Satellite == signal.Satellite }) {
			continue
		}
		locked := time.Duration(block.u2(24)) * time.Millisecond
		wasHalved, tracked := r.halved[signal.Satellite]
		signal.Slipped = !tracked || math.IsNaN(signal.Phase) || clockReset || locked < epoch.Time.Sub(r.previous) || wasHalved != block.bit(30, 3)
		if !math.IsNaN(signal.Phase) {
			halved[signal.Satellite] = block.bit(30, 3)
		}
		epoch.Signals = append(epoch.Signals, signal)
	}
	r.previous, r.halved = epoch.Time, halved
	return epoch, true
}

// readSignal fails for a signal that is not used or has no pseudorange.
func readSignal(block payload, named bool) (obs.Signal, bool) {
	satellite, c, known := identify(block[20], block[21])
	signal := obs.Signal{Satellite: satellite, Pseudorange: block.r8(0), Phase: block.r8(8), Doppler: block.r4(16), CN0: float64(block[26])}
	if phaseValid, halfCycleKnown := block.bit(30, 1), block.bit(30, 2); !phaseValid || !halfCycleKnown || math.IsInf(signal.Phase, 0) {
		signal.Phase = math.NaN()
	}
	if math.IsInf(signal.Doppler, 0) {
		signal.Doppler = math.NaN()
	}
	if signal.CN0 == 0 {
		signal.CN0 = math.NaN()
	}
	wanted := known && (!named || c.ranging>>block[22]&1 == 1)
	return signal, wanted && block.bit(30, 0) && signal.Pseudorange > 0 && signal.Pseudorange < 1e9
}
