// Package mavlink writes the two MAVLink 2 messages by which an autopilot takes external navigation.
package mavlink

import (
	"bytes"
	"encoding/binary"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
)

// component is MAV_COMP_ID_VISUAL_INERTIAL_ODOMETRY, as which both autopilots know a source of external navigation.
const component = 197

// Encoder numbers the frames of one link.
type Encoder struct {
	// System is the vehicle's ID.
	System   uint8
	sequence uint8
}

// AppendHeartbeat appends a HEARTBEAT, whose status says whether there are positions to give.
func (e *Encoder) AppendHeartbeat(dst []byte, healthy bool) []byte {
	const id, crcExtra = 0, 50
	const onboardController, noAutopilot, active, critical, version = 18, 8, 4, 5, 3
	status := byte(critical)
	if healthy {
		status = active
	}
	return e.appendFrame(dst, id, crcExtra, []byte{0, 0, 0, 0, onboardController, noAutopilot, 0, status, version})
}

// Position is a place without an attitude.
type Position struct {
	// Microseconds is Unix time.
	Microseconds uint64
	// At and Covariance are north, east and down.
	At         r3.Vec
	Covariance geo.Covariance
	// Resets changes whenever the estimate has jumped.
	Resets uint8
}

// AppendPosition appends a VISION_POSITION_ESTIMATE, which both autopilots read as north, east and down. ODOMETRY would not do:
// ArduPilot takes it only in the frame LOCAL_FRD, which PX4 does not take to point north, and its velocity needs an attitude.
func (e *Encoder) AppendPosition(dst []byte, p Position) []byte {
	const id, crcExtra = 102, 158
	// Both skip an attitude that is NaN, and would fuse zeros as a heading. Its variances must be numbers
	// all the same, since ArduPilot clamps them, and clamping NaN is an internal error that prevents arming.
	const anyAngle = math.Pi * math.Pi
	unknown, c := math.NaN(), p.Covariance
	payload := binary.LittleEndian.AppendUint64(nil, p.Microseconds)
	for _, v := range [...]float64{
		p.At.X, p.At.Y, p.At.Z, unknown, unknown, unknown,
		c.XX, c.XY, c.XZ, 0, 0, 0, // the upper triangle, row by row
		c.YY, c.YZ, 0, 0, 0,
		c.ZZ, 0, 0, 0,
		anyAngle, 0, 0,
		anyAngle, 0,
		anyAngle,
	} {
		payload = binary.LittleEndian.AppendUint32(payload, math.Float32bits(float32(v)))
	}
	return e.appendFrame(dst, id, crcExtra, append(payload, p.Resets))
}

// appendFrame wraps a payload, less the trailing zeros that MAVLink 2 leaves out. crcExtra is the digest of the message's definition.
func (e *Encoder) appendFrame(dst []byte, id, crcExtra byte, payload []byte) []byte {
	payload = payload[:max(len(bytes.TrimRight(payload, "\x00")), 1)]
	start := len(dst)
	dst = append(append(dst, 0xFD, byte(len(payload)), 0, 0, e.sequence, e.System, component, id, 0, 0), payload...)
	e.sequence++
	return binary.LittleEndian.AppendUint16(dst, checksum(append(dst[start+1:], crcExtra)))
}

// checksum is CRC-16/MCRF4XX.
func checksum(data []byte) uint16 {
	crc := uint16(0xFFFF)
	for _, b := range data {
		crc ^= uint16(b)
		for range 8 {
			crc = crc>>1 ^ 0x8408*(crc&1)
		}
	}
	return crc
}
