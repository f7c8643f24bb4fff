package wire

// Watch finds replies in what a handshake receives, however they are split across reads.
// Its zero value is ready.
type Watch struct{ recent []byte }

// watchOverlap is longer than any reply that is watched for.
const watchOverlap = 64

// Add takes the bytes just read.
func (w *Watch) Add(received []byte) {
	if len(received) > 0 {
		w.recent = append(w.recent[max(0, len(w.recent)-watchOverlap):], received...)
	}
}

// Saw reports whether one of replies is in the last read or the few bytes before it. Ask after every Add.
func (w *Watch) Saw(replies ...string) bool { return ContainsAny(w.recent, replies...) }

// Clear forgets what has been received, so that an old reply is not taken for the next.
func (w *Watch) Clear() { w.recent = w.recent[:0] }
