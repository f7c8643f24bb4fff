package drivers

import (
	"slices"
	"time"

	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

var auto = wire.Driver{
	Name:       "auto",
	Device:     "any supported device",
	Bauds:      allBauds(),
	Rate:       10,
	Silence:    time.Minute,
	NewDecoder: func() wire.Decoder { return newDetector(protocols) },
}

// allBauds lists every driver's likeliest speed, then every driver's second, and so on.
func allBauds() (bauds []int) {
	for rank, more := 0, true; more; rank++ {
		more = false
		for _, driver := range protocols {
			if rank < len(driver.Bauds) {
				more = true
				if !slices.Contains(bauds, driver.Bauds[rank]) {
					bauds = append(bauds, driver.Bauds[rank])
				}
			}
		}
	}
	return bauds
}

const (
	// reviewEvery is the number of bytes that may make no sense before the other protocols get another look.
	reviewEvery = 2 << 10
	// maxUnexplained is the number of bytes in no known protocol that count as one obs.Corrupt. No message is so long.
	maxUnexplained = 2 * wire.MaxLine
	// maxHeld bounds what is kept for each protocol that the stream may turn out to be. The oldest goes first.
	maxHeld = 64
)

// candidate is one protocol's reading of the stream.
type candidate struct {
	driver  wire.Driver
	decoder wire.Decoder
	held    []obs.Observation
	hold    wire.Emit
}

func newCandidate(driver wire.Driver) *candidate {
	c := &candidate{driver: driver, decoder: driver.NewDecoder()}
	c.hold = func(o obs.Observation) { c.held = append(c.held, o) }
	return c
}

// detector is the decoder of "auto". It shows the stream to every protocol's decoder, a byte at a time so that
// the split of the reads cannot matter, and follows the first that recognises a message.
type detector struct {
	drivers []wire.Driver
	chosen  *candidate
	// rivals may yet be chosen: all protocols at first, then those that supersede the chosen one.
	rivals []*candidate
	// untilReview counts bytes down, and reviewed is Recognised at the last review.
	untilReview, reviewed int
	// earlier counts what decoders that are no longer chosen had recognised.
	earlier int
	// doubting is set while the chosen protocol has failed a review and not recognised anything since.
	doubting bool
	// unexplained counts bytes while no protocol is chosen.
	unexplained int
}

func newDetector(drivers []wire.Driver) *detector {
	d := &detector{drivers: drivers, untilReview: reviewEvery}
	d.reopen()
	return d
}

// Detected returns the protocol that is being decoded, once it is known.
func (d *detector) Detected() (wire.Driver, bool) {
	if d.chosen == nil {
		return wire.Driver{}, false
	}
	return d.chosen.driver, true
}

func (d *detector) Expect(near obs.GPSTime) {
	for _, rival := range d.rivals {
		expect(rival.decoder, near)
	}
}

func (d *detector) Recognised() int {
	if d.chosen == nil {
		return 0
	}
	return d.earlier + d.chosen.decoder.Recognised()
}

func (d *detector) Decode(data []byte, emit wire.Emit) {
	for len(data) > 0 {
		n := min(len(data), d.untilReview)
		if len(d.rivals) > 0 {
			n = 1
		}
		piece := data[:n]
		data = data[n:]
		switch {
		case d.challenge(func(c *candidate) { c.decoder.Decode(piece, c.hold) }, emit):
		case d.chosen != nil:
			d.chosen.decoder.Decode(piece, emit)
			if d.doubting && d.Recognised() != d.reviewed {
				d.dismissRivals()
			}
		default:
			if d.unexplained++; d.unexplained == maxUnexplained {
				d.countUnexplained(emit)
			}
		}
		if d.untilReview -= n; d.untilReview == 0 {
			d.review()
		}
	}
}

func (d *detector) Flush(emit wire.Emit) {
	if d.challenge(func(c *candidate) { c.decoder.Flush(c.hold) }, emit) {
		return
	}
	if d.chosen != nil {
		d.chosen.decoder.Flush(emit)
		return
	}
	d.countUnexplained(emit)
	for _, rival := range d.rivals {
		rival.held = nil
	}
}

// challenge advances the rivals by one step, and reports whether one of them took over.
func (d *detector) challenge(step func(*candidate), emit wire.Emit) bool {
	var winner *candidate
	for _, rival := range d.rivals {
		if d.chosen != nil {
			rival.held = rival.held[:0] // the chosen decoder has spoken for the bytes before
		} else if extra := len(rival.held) - maxHeld; extra > 0 {
			rival.held = slices.Delete(rival.held, 0, extra)
		}
		step(rival)
		if winner == nil && rival.decoder.Recognised() > 0 {
			winner = rival
		}
	}
	if winner != nil {
		d.choose(winner, emit)
	}
	return winner != nil
}

func (d *detector) choose(winner *candidate, emit wire.Emit) {
	d.earlier, d.chosen = d.Recognised(), winner
	d.dismissRivals()
	for _, o := range winner.held {
		emit(o)
	}
	winner.held = nil
}

// dismissRivals keeps only those that supersede the chosen protocol.
func (d *detector) dismissRivals() {
	d.doubting = false
	d.rivals = slices.DeleteFunc(d.rivals, func(rival *candidate) bool {
		return !slices.Contains(rival.driver.Supersedes, d.chosen.driver.Name)
	})
}

// review reopens the choice when the stream has stopped making sense, as when the device behind
// a serial server is swapped and the link itself never breaks.
func (d *detector) review() {
	if d.chosen != nil && !d.doubting && d.Recognised() == d.reviewed {
		d.doubting = true
		d.reopen()
	}
	d.untilReview, d.reviewed = reviewEvery, d.Recognised()
}

func (d *detector) reopen() {
	d.rivals = nil
	for _, driver := range d.drivers {
		if d.chosen == nil || driver.Name != d.chosen.driver.Name && !slices.Contains(d.chosen.driver.Supersedes, driver.Name) {
			d.rivals = append(d.rivals, newCandidate(driver))
		}
	}
}

func (d *detector) countUnexplained(emit wire.Emit) {
	if d.unexplained > 0 {
		emit.Corrupt("no known protocol")
	}
	d.unexplained = 0
}
