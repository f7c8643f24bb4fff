package navmsg

import (
	"slices"
)

// field names a number in an ephemeris.
type field uint8

const (
	unused field = iota
	number       // of the satellite
	week
	health
	accuracy
	toc
	af0
	af1
	af2
	tgd
	toe
	sqrtA
	eccentricity
	m0
	deltaN
	omega0
	omegaDot
	i0
	iDot
	omega
	cuc
	cus
	crc
	crs
	cic
	cis

	// GLONASS has these in place of the elements.
	posX
	posY
	posZ
	velX
	velY
	velZ
	accX
	accY
	accZ
	channel

	fieldCount
)

// span is a run of bits in one part of a message: a subframe, word, page or string.
type span struct{ part, offset, width int }

// layout says where each field lies. A field's spans are joined from the most significant.
type layout [fieldCount][]span

// slot is a field in a message that packs them one after another.
type slot struct {
	field field
	width int
}

// packed lays out an RTCM message, whose fields follow its 12-bit number.
func packed(runs ...[]slot) *layout {
	var l layout
	offset := 12
	for _, s := range slices.Concat(runs...) {
		l[s.field] = append(l[s.field], span{0, offset, s.width})
		offset += s.width
	}
	return &l
}

// message is the parts that make up one ephemeris.
type message struct {
	layout *layout
	parts  []Bits
}

// complete reports whether the parts are long enough to hold every field.
func (m message) complete() bool {
	for _, spans := range m.layout {
		for _, s := range spans {
			if s.offset+s.width > 8*len(m.parts[s.part]) {
				return false
			}
		}
	}
	return true
}

func (m message) read(f field) (value uint64, width int) {
	for _, s := range m.layout[f] {
		value = value<<s.width | m.parts[s.part].Uint(s.offset, s.width)
		width += s.width
	}
	return value, width
}

func (m message) unsigned(f field) uint64 {
	value, _ := m.read(f)
	return value
}

func (m message) signed(f field) float64 { return float64(extendSign(m.read(f))) }

// signAndMagnitude reads a number as GLONASS writes it.
func (m message) signAndMagnitude(f field) float64 {
	value, width := m.read(f)
	if sign := uint64(1) << (width - 1); value&sign != 0 {
		return -float64(value &^ sign)
	}
	return float64(value)
}
