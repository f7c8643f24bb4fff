package gnssframe

import (
	"skewd/internal/shared/wire"
)

// maxQuietSkip is how many bytes are skipped under one report, so that endless noise keeps being counted.
const maxQuietSkip = 4096

// Handler interprets frames.
type Handler func(Frame, wire.Emit)

// Scanner finds frames in a stream. After a false start it resumes at the very next byte, since a
// frame's claimed length may hide real ones. Skipped bytes give one obs.Corrupt a line or run.
// The zero value is ready to use, and holds at most one frame.
type Scanner struct {
	pending []byte
	midLine bool
	skipped int // bytes since the last report
}

// Scan consumes the stream's next bytes.
func (s *Scanner) Scan(data []byte, handle Handler, emit wire.Emit) {
	if len(s.pending) > 0 {
		s.pending = append(s.pending, data...)
		data = s.pending
	}
	s.pending = append(s.pending[:0], s.consume(data, false, handle, emit)...)
}

// Flush gives up on an unfinished frame, and delivers whatever it was hiding.
func (s *Scanner) Flush(handle Handler, emit wire.Emit) {
	s.consume(s.pending, true, handle, emit)
	*s = Scanner{pending: s.pending[:0]}
}

// consume returns the bytes that it cannot judge yet.
func (s *Scanner) consume(data []byte, final bool, handle Handler, emit wire.Emit) []byte {
	for len(data) > 0 {
		found := s.match(data, final)
		switch {
		case found.frame.Protocol != 0:
			s.midLine, s.skipped = false, 0
			handle(found.frame, emit)
		case found.size > 0:
			if endsLine(data[0]) {
				s.midLine, s.skipped = false, 0
			}
		case found.fault != "":
			s.skip(found.fault, emit)
		case final:
			s.skip("frame cut short", emit)
		default:
			return data
		}
		data = data[max(found.size, 1):]
	}
	return nil
}

func (s *Scanner) match(data []byte, final bool) match {
	switch data[0] {
	case '$':
		return matchSentence(data, final)
	case 0xB5:
		return matchUBX(data)
	case 0xD3:
		return matchRTCM(data)
	case 0xEF:
		return matchByteOrderMark(data)
	case '\r', '\n', ' ', '\t':
		return match{size: 1}
	case '#':
		if !s.midLine {
			return matchComment(data, final)
		}
	}
	return noFrame
}

func (s *Scanner) skip(reason string, emit wire.Emit) {
	if s.skipped == 0 {
		emit.Corrupt(reason)
	}
	s.midLine, s.skipped = true, (s.skipped+1)%maxQuietSkip
}
