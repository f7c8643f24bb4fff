// Package navmsg decodes the satellites' navigation messages, both as they are broadcast and as RTCM 3 repacks them.
package navmsg

// Bits is a string of bits, numbered from the most significant bit of its first byte.
type Bits []byte

// Uint reads up to 64 bits. Those past the end read as zero.
func (b Bits) Uint(offset, width int) uint64 {
	var value uint64
	for end := offset + width; offset < end; {
		used := offset % 8
		take := min(8-used, end-offset)
		value <<= take
		if i := offset / 8; i < len(b) {
			value |= uint64(b[i] << used >> (8 - take))
		}
		offset += take
	}
	return value
}

// Int reads a two's complement number.
func (b Bits) Int(offset, width int) int64 { return extendSign(b.Uint(offset, width), width) }

// Put writes the low bits of value over bits that are still zero.
func (b Bits) Put(offset, width int, value uint64) {
	for i := range width {
		bit := offset + i
		b[bit/8] |= byte(value>>(width-1-i)&1) << (7 - bit%8)
	}
}

func extendSign(value uint64, width int) int64 { return int64(value<<(64-width)) >> (64 - width) }

// join strings together width bits of each word, leaving out its lowest skip bits.
func join(words []uint32, width, skip int) Bits {
	joined := make(Bits, (len(words)*width+7)/8)
	for i, word := range words {
		joined.Put(i*width, width, uint64(word>>skip))
	}
	return joined
}
