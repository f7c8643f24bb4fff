package wire

// FrameFormat describes a binary protocol to Frames.
type FrameFormat interface {
	// Measure looks at bytes that may start a frame. It returns 0 if they do not. Otherwise it returns the frame's
	// length, or, if that is more than it was given, how many bytes it needs to say more. The result must be bounded.
	// With final set no more are coming.
	Measure(head []byte, final bool) int
	// Parse reads a frame, which it must not keep.
	Parse(frame []byte, emit Emit) Evidence
}

// Evidence is how well a frame shows that the stream is in its protocol, and so when it counts as recognised.
type Evidence uint8

const (
	// None never counts.
	None Evidence = iota
	// Weak could be noise now and then. It counts straight after another frame, or when the stream ends with no better.
	Weak
	// Strong always counts.
	Strong
)

// Frames is the Decoder of a binary protocol. After a false start it looks again from the very next byte,
// so noise costs no whole frame. Each run of skipped bytes gives one obs.Corrupt.
type Frames struct {
	format  FrameFormat
	pending []byte
	// need is the length of pending at which it is worth measuring again.
	need             int
	inStep, skipping bool
	recognised       int
	sawWeak          bool
}

// NewFrames returns a decoder of format.
func NewFrames(format FrameFormat) *Frames { return &Frames{format: format, need: 1} }

// Decode implements Decoder.
func (f *Frames) Decode(data []byte, emit Emit) {
	for len(data) > 0 {
		n := min(len(data), f.need-len(f.pending))
		f.pending, data = append(f.pending, data[:n]...), data[n:]
		if len(f.pending) == f.need {
			f.scan(false, emit)
		}
	}
}

// Flush implements Decoder.
func (f *Frames) Flush(emit Emit) {
	f.scan(true, emit)
	f.skipping = false
	if f.sawWeak {
		f.recognised = max(f.recognised, 1)
	}
}

// Recognised implements Decoder.
func (f *Frames) Recognised() int { return f.recognised }

func (f *Frames) scan(final bool, emit Emit) {
	rest := f.pending
	for f.need = 1; len(rest) > 0; {
		length := f.format.Measure(rest, final)
		if length > len(rest) && !final {
			f.need = length
			break
		}
		if length == 0 || length > len(rest) {
			if !f.skipping {
				emit.Corrupt("damaged frame")
			}
			rest, f.inStep, f.skipping = rest[1:], false, true
			continue
		}
		evidence := f.format.Parse(rest[:length], emit)
		if evidence == Strong || evidence == Weak && f.inStep {
			f.recognised++
		}
		f.sawWeak = f.sawWeak || evidence == Weak
		rest, f.inStep, f.skipping = rest[length:], true, false
	}
	if len(rest) < len(f.pending) {
		f.pending = append(f.pending[:0], rest...)
	}
}
