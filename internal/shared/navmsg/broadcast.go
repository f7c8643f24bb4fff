package navmsg

import (
	"errors"
	"math"
	"time"

	"skewd/internal/shared/gnssframe"
	"skewd/internal/shared/orbit"
	"skewd/positioning/obs"
)

// Subframe is a unit of a satellite's open navigation message, as a receiver hands it over.
type Subframe struct {
	Satellite obs.Satellite
	// Words are 30 bits each for GPS, QZSS and BeiDou, and 32 for the others. Surplus words are ignored.
	Words []uint32
	// Channel is GLONASS's frequency number.
	Channel int
	// Received is zero while the receiver does not know the time.
	Received obs.GPSTime
}

// Assembler gathers subframes into ephemerides. The zero value is ready to use.
type Assembler struct{ sets map[obs.Satellite]*partSet }

// The errors are fixed phrases that name the constellation, so that the loss of one shows in the counts.
var (
	errLNAV    = errors.New("bad GPS or QZSS subframe")
	errINAV    = errors.New("bad Galileo page")
	errBeiDou  = errors.New("bad BeiDou subframe")
	errGLONASS = errors.New("bad GLONASS string")
)

// Add takes a subframe and returns what it completes, which is usually nothing.
// An ephemeris is returned each time that it has been broadcast in full.
func (a *Assembler) Add(s Subframe) (obs.Navigation, error) {
	if a.sets == nil {
		a.sets = map[obs.Satellite]*partSet{}
	}
	set := a.sets[s.Satellite]
	if set == nil {
		set = new(partSet)
		a.sets[s.Satellite] = set
	}
	switch s.Satellite.System {
	case obs.Galileo:
		return navigation(set.addINAV(s))
	case obs.BeiDou:
		return navigation(set.addBeiDou(s))
	case obs.GLONASS:
		return navigation(set.addGLONASS(s))
	default:
		return set.addLNAV(s)
	}
}

func navigation(ephemeris *obs.Ephemeris, err error) (obs.Navigation, error) {
	return obs.Navigation{Ephemeris: ephemeris}, err
}

// part is a subframe that waits for the rest of its ephemeris.
type part struct {
	bits Bits
	// issue is equal in parts that belong together.
	issue    uint64
	received obs.GPSTime
}

const (
	// anyIssue marks a part that goes with every issue.
	anyIssue = math.MaxUint64
	// partLifetime lets a few repeats fill a gap, yet ends long before an issue number is used again.
	partLifetime = 5 * time.Minute
)

// partSet holds one satellite's parts by their number.
type partSet [11]part

// take returns the wanted parts and forgets them, if they are all there, fresh and of one issue.
func (set *partSet) take(l *layout, now obs.GPSTime, lifetime time.Duration, wanted ...int) (message, bool) {
	for _, i := range wanted {
		p := set[i]
		expired := p.received != 0 && now.Sub(p.received).Abs() > lifetime
		if p.bits == nil || expired || p.issue != anyIssue && p.issue != set[wanted[0]].issue {
			return message{}, false
		}
	}
	m := message{l, make([]Bits, len(set))}
	for _, i := range wanted {
		m.parts[i] = set[i].bits
	}
	*set = partSet{}
	return m, true
}

func (set *partSet) addLNAV(s Subframe) (obs.Navigation, error) {
	const preamble, ionospherePage = 0x8B, 56
	if len(s.Words) < 10 {
		return obs.Navigation{}, errLNAV
	}
	if s.Words[0]>>24 == preamble { // CNAV, from firmware that does not name the signal
		return obs.Navigation{}, nil
	}
	bits := join(s.Words[:10], 24, 6)
	switch id := bits.Uint(43, 3); {
	case bits.Uint(0, 8) != preamble:
		return obs.Navigation{}, errLNAV
	case id >= 1 && id <= 3:
		issueAt := [...]int{1: 168, 2: 48, 3: 216}[id]
		set[id] = part{bits, bits.Uint(issueAt, 8), s.Received}
	case id == 4 && bits.Uint(50, 6) == ionospherePage && s.Satellite.System == obs.GPS:
		return obs.Navigation{Ionosphere: klobuchar(bits)}, nil
	}
	if m, ok := set.take(lnavLayout, s.Received, partLifetime, 1, 2, 3); ok {
		return navigation(m.kepler(s.Satellite, s.Received))
	}
	return obs.Navigation{}, nil
}

func klobuchar(page Bits) *obs.Klobuchar {
	at := func(i int) float64 { return float64(page.Int(56+8*i, 8)) }
	return &obs.Klobuchar{
		Alpha: [4]float64{at(0) * 0x1p-30, at(1) * 0x1p-27, at(2) * 0x1p-24, at(3) * 0x1p-24},
		Beta:  [4]float64{at(4) * 0x1p11, at(5) * 0x1p14, at(6) * 0x1p16, at(7) * 0x1p16},
	}
}

func (set *partSet) addINAV(s Subframe) (*obs.Ephemeris, error) {
	const odd = 128 // where the page's second half starts
	if len(s.Words) < 8 {
		return nil, errINAV
	}
	page := join(s.Words[:8], 32, 0)
	if alert := page.Uint(1, 1)|page.Uint(odd+1, 1) != 0; alert {
		return nil, nil
	}
	checked := splice(page, 4, span{offset: 0, width: 114}, span{offset: odd, width: 106})
	if page.Uint(0, 1) != 0 || page.Uint(odd, 1) != 1 || gnssframe.CRC24Q(checked) != 0 {
		return nil, errINAV
	}
	word := splice(page, 0, span{offset: 2, width: 112}, span{offset: odd + 2, width: 16})
	switch kind := word.Uint(0, 6); {
	case kind >= 1 && kind <= 4:
		set[kind] = part{word, word.Uint(6, 10), s.Received}
	case kind == 5:
		set[kind] = part{word, anyIssue, s.Received}
	}
	m, ok := set.take(inavLayout, s.Received, partLifetime, 1, 2, 3, 4, 5)
	if !ok {
		return nil, nil
	}
	if m.unsigned(number) != uint64(s.Satellite.Number) {
		return nil, errINAV
	}
	return m.kepler(s.Satellite, s.Received)
}

// splice joins two runs of bits, after some zeros, into whole bytes.
func splice(from Bits, zeros int, first, second span) Bits {
	joined := make(Bits, (zeros+first.width+second.width)/8)
	at := zeros
	for _, s := range []span{first, second} {
		for i := range s.width {
			joined.Put(at+i, 1, from.Uint(s.offset+i, 1))
		}
		at += s.width
	}
	return joined
}

// addBeiDou takes the time of the last part of a frame as its issue, since BeiDou has no issue number.
func (set *partSet) addBeiDou(s Subframe) (*obs.Ephemeris, error) {
	const preamble = 0x712
	if len(s.Words) < 10 {
		return nil, errBeiDou
	}
	bits := join(s.Words[:10], 30, 0)
	if bits.Uint(0, 11) != preamble {
		return nil, errBeiDou
	}
	id, second := bits.Uint(15, 3), bits.Uint(18, 8)<<12|bits.Uint(30, 12)
	var m message
	var ok bool
	if orbit.Geostationary(s.Satellite) {
		if page := bits.Uint(42, 4); id == 1 && page >= 1 && page <= 10 {
			set[page] = part{bits, second + 3*(10-page), s.Received}
			m, ok = set.take(d2Layout, s.Received, partLifetime, 1, 3, 4, 5, 6, 7, 8, 9, 10)
		}
	} else if id >= 1 && id <= 3 {
		set[id] = part{bits, second + 6*(3-id), s.Received}
		m, ok = set.take(d1Layout, s.Received, partLifetime, 1, 2, 3)
	}
	if !ok {
		return nil, nil
	}
	if m.unsigned(toc) != m.unsigned(toe) {
		return nil, errBeiDou
	}
	return m.kepler(s.Satellite, s.Received)
}

func (set *partSet) addGLONASS(s Subframe) (*obs.Ephemeris, error) {
	// Strings have no issue number either, and only those of one 30 s frame are sure to match.
	const lifetime = 15 * time.Second
	if len(s.Words) < 4 {
		return nil, errGLONASS
	}
	bits := join(s.Words[:4], 32, 0)
	if !hammingHolds(bits) {
		return nil, errGLONASS
	}
	id := bits.Uint(1, 4)
	if id < 1 || id > 4 || s.Received == 0 {
		return nil, nil
	}
	set[id] = part{bits, bits.Uint(96, 16), s.Received}
	m, ok := set.take(glonassLayout, s.Received, lifetime, 1, 2, 3, 4)
	if !ok {
		return nil, nil
	}
	// Satellites on opposite sides of the Earth share a channel, and a receiver can mistake one for the other.
	if m.unsigned(number) != uint64(s.Satellite.Number) {
		return nil, errGLONASS
	}
	return m.glonass(s.Satellite, s.Channel, s.Received)
}

// hammingHolds checks the 77 data bits of a GLONASS string against the seven Hamming bits that end it.
func hammingHolds(bits Bits) bool {
	syndrome, position := bits.Uint(78, 7), uint64(2)
	for i := 76; i >= 0; i-- {
		if position++; position&(position-1) == 0 { // powers of two belong to the check bits
			position++
		}
		syndrome ^= position * bits.Uint(i, 1)
	}
	return syndrome == 0
}
