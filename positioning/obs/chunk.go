package obs

// Chunk is one event on a link, stamped on arrival. A capture is a log of these.
type Chunk struct {
	Time   Time
	Source string
	// Stream tells apart the senders of a source that has several: a TCP client or UDP sender by its
	// address, an MQTT message by the tag in its topic. It is empty on a point-to-point link.
	Stream string
	Kind   ChunkKind
	// Data belongs to the receiver.
	Data []byte
}

// ChunkKind says what happened on a link. Captures store these numbers.
type ChunkKind uint8

const (
	// Bytes continue the stream, and may end anywhere.
	Bytes ChunkKind = 0
	// Break ends the stream: the link closed, changed speed or lost bytes, so a partial frame is void.
	Break ChunkKind = 1
	// Message is a whole MQTT payload. Its Stream is the tag, unless the payload names another.
	Message ChunkKind = 2
	// Datagram is a whole UDP payload, which ends a line or frame as a line end would.
	Datagram ChunkKind = 3
)
