package broker

import (
	"encoding/binary"
	"errors"
)

// Messages at QoS 0 bypass paho in both directions. It would spend several goroutine switches on each,
// and a large site has tens of thousands a second. Their packet is a type byte, the size of the rest as a
// varint, the topic's size in two bytes, the topic and the payload.

const (
	publishType = 0x30
	retainFlag  = 0x01
)

var errNotMQTT = errors.New("it does not speak MQTT; check the port")

// Message is one MQTT message. Nothing may write to its payload once it has been handed over.
type Message struct {
	Topic    string
	Payload  []byte
	Retained bool
}

func appendPublish(dst []byte, m Message) []byte {
	kind := byte(publishType)
	if m.Retained {
		kind |= retainFlag
	}
	dst = binary.AppendUvarint(append(dst, kind), uint64(2+len(m.Topic)+len(m.Payload)))
	dst = binary.BigEndian.AppendUint16(dst, uint16(len(m.Topic)))
	return append(append(dst, m.Topic...), m.Payload...)
}

// isPublish reports whether a packet that begins with this byte is a message at QoS 0.
func isPublish(kind byte) bool { return kind&^retainFlag == publishType }

// parsePublish takes a whole packet, of which the payload stays a part.
func parsePublish(packet []byte) (Message, error) {
	_, n := binary.Uvarint(packet[1:])
	rest := packet[1+n:]
	if len(rest) < 2 {
		return Message{}, errNotMQTT
	}
	end := 2 + int(binary.BigEndian.Uint16(rest))
	if end > len(rest) {
		return Message{}, errNotMQTT
	}
	return Message{Topic: string(rest[2:end]), Payload: rest[end:], Retained: packet[0]&retainFlag != 0}, nil
}
