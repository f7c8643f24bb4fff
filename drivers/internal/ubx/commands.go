package ubx

import (
	"encoding/binary"

	"skewd/internal/shared/gnssframe"
)

// output is a message that the receiver can be told to send, by its names in both dialects.
type output struct {
	message uint16
	// key is the configuration key of its rate on port 0. The other ports' keys follow in order.
	key uint32
}

var (
	outputPVT   = output{navPVT, 0x20910006}
	outputRAWX  = output{rxmRAWX, 0x209102A4}
	outputSFRBX = output{rxmSFRBX, 0x20910231}
	// spareSentences are GSV, GSA, GLL and VTG: most of the NMEA traffic, and of no use beside NAV-PVT.
	spareSentences = []output{{0xF003, 0x209100C4}, {0xF002, 0x209100BF}, {0xF001, 0x209100C9}, {0xF005, 0x209100B0}}
)

// setting switches an output on or off.
type setting struct {
	output
	on bool
}

// dialect is a way to configure a receiver. All change only its RAM, so a power cycle undoes them.
type dialect uint8

const (
	// legacy is understood up to the F9, and applies to the port on which it arrives.
	legacy dialect = iota
	// keyed is understood from the F9 on, and names the port: UART1 and USB if it is unknown.
	keyed
	// keyedUART is for a receiver without USB, such as the M10, which refuses a whole command for one key that it lacks.
	keyedUART
	dialects
)

func (d dialect) next() dialect { return (d + 1) % dialects }

func (d dialect) message() uint16 {
	if d == legacy {
		return cfgMSG
	}
	return cfgVALSET
}

const (
	uart1, uart2, usb = 1, 2, 3
	ramLayer          = 1
)

// port is the receiver's end of the link. The zero value is an unknown port.
type port struct {
	id   uint8
	baud uint32 // zero except on a UART
}

// parsePort reads the answer to a poll of CFG-PRT.
func parsePort(p payload) port {
	switch {
	case len(p) < 20:
	case p[0] == uart1 || p[0] == uart2:
		return port{p[0], p.u4(8)}
	case p[0] == usb:
		return port{id: usb}
	}
	return port{}
}

// allowUBXKeys let a port send UBX at all.
var allowUBXKeys = [...]uint32{uart1: 0x10740001, uart2: 0x10760001, usb: 0x10780001}

func (d dialect) command(s setting, on port) []byte {
	var rate byte
	if s.on {
		rate = 1
	}
	if d == legacy {
		return gnssframe.AppendUBX(nil, cfgMSG, append(binary.BigEndian.AppendUint16(nil, s.message), rate))
	}
	ports := []uint8{on.id}
	if on.id == 0 && d == keyedUART {
		ports = []uint8{uart1}
	} else if on.id == 0 { // UART2 is left alone: it usually carries corrections
		ports = []uint8{uart1, usb}
	}
	body := []byte{0, ramLayer, 0, 0}
	for _, id := range ports {
		body = append(binary.LittleEndian.AppendUint32(body, s.key+uint32(id)), rate)
		if s.output == outputPVT {
			body = append(binary.LittleEndian.AppendUint32(body, allowUBXKeys[id]), 1)
		}
	}
	return gnssframe.AppendUBX(nil, cfgVALSET, body)
}
