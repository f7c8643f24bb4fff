package gnssframe

import (
	"encoding/binary"
)

// AppendUBX appends a whole UBX frame. message is the class and ID, as in Frame.Type.
func AppendUBX(dst []byte, message uint16, payload []byte) []byte {
	dst = append(dst, 0xB5, 0x62)
	start := len(dst)
	dst = binary.BigEndian.AppendUint16(dst, message)
	dst = binary.LittleEndian.AppendUint16(dst, uint16(len(payload)))
	dst = append(dst, payload...)
	sum := fletcher(dst[start:])
	return append(dst, sum[:]...)
}

func fletcher(data []byte) [2]byte {
	var a, b byte
	for _, c := range data {
		a += c
		b += a
	}
	return [2]byte{a, b}
}

var crcTable = func() (table [256]uint32) {
	const polynomial = 0x1864CFB
	for i := range table {
		crc := uint32(i) << 16
		for range 8 {
			if crc <<= 1; crc>>24 != 0 {
				crc ^= polynomial
			}
		}
		table[i] = crc
	}
	return table
}()

// CRC24Q is the checksum of RTCM 3 and of Galileo's pages. It is zero over data that ends in its own checksum.
func CRC24Q(data []byte) uint32 {
	var crc uint32
	for _, c := range data {
		crc = crc<<8&0xFFFFFF ^ crcTable[byte(crc>>16)^c]
	}
	return crc
}
