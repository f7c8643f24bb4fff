package capture

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"strconv"
	"strings"
)

// Sniff says whether a file that starts with head is a capture.
func Sniff(head []byte) bool { return bytes.HasPrefix(head, []byte(signature)) }

// Reader reads one capture file.
type Reader struct {
	in *bufio.Reader
	// Header is the file's first record.
	Header Header
	// Cut is set once the file has turned out to end in the middle of a record.
	Cut bool
	// failure is the first error from the file other than its end.
	failure error
}

// NewReader reads a capture's signature and header.
func NewReader(r io.Reader) (*Reader, error) {
	reader := &Reader{in: bufio.NewReaderSize(r, 1<<16)}
	line, _ := reader.in.ReadSlice('\n')
	version, err := strconv.Atoi(strings.TrimSuffix(strings.TrimPrefix(string(line), signature), "\n"))
	if err != nil || !Sniff(line) {
		return nil, errors.New("the capture's first line is cut off or altered; was it copied as text?")
	}
	if version != formatVersion {
		return nil, fmt.Errorf("the capture has format %d and this skewd reads format %d; upgrade skewd", version, formatVersion)
	}
	first, err := reader.Next()
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	header, ok := first.(Header)
	if !ok {
		return nil, errors.New("the capture's settings are cut off or damaged, so it cannot be replayed")
	}
	reader.Header = header
	return reader, nil
}

// Next returns the next record, or io.EOF. Damage gives a Gap, and reading goes on after it.
func (r *Reader) Next() (Record, error) {
	for {
		frame, skipped := r.seek()
		switch {
		case frame == nil && r.failure != nil:
			return nil, r.failure
		case frame == nil:
			r.Cut = r.Cut || skipped
			return nil, io.EOF
		case skipped:
			return Gap{}, nil
		}
		record, err := parse(frame[len(marker)], frame[headLength:len(frame)-sumLength])
		_, _ = r.in.Discard(len(frame))
		if record != nil || err != nil {
			return record, err
		}
	}
}

// seek moves to the next whole record and returns it unconsumed, or nil at the end of the file.
func (r *Reader) seek() (frame []byte, skipped bool) {
	for ; len(r.peek(1)) > 0; skipped = true {
		if frame := r.frame(); frame != nil {
			return frame, skipped
		}
		_, _ = r.in.Discard(1)
	}
	return nil, skipped
}

// frame returns the record that starts here, if one does.
func (r *Reader) frame() []byte {
	head := r.peek(headLength)
	if len(head) < headLength || string(head[:len(marker)]) != marker {
		return nil
	}
	payload := binary.LittleEndian.Uint32(head[len(marker)+1:])
	if payload > maxPayload {
		return nil
	}
	body := headLength + int(payload)
	frame := r.peek(body + sumLength)
	if len(frame) < body+sumLength || crc32.Checksum(frame[:body], castagnoli) != binary.LittleEndian.Uint32(frame[body:]) {
		return nil
	}
	return frame
}

func (r *Reader) peek(n int) []byte {
	if n > r.in.Size() {
		r.in = bufio.NewReaderSize(r.in, 2*n)
	}
	data, err := r.in.Peek(n)
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF): // a compressed file that was cut off
		r.Cut = true
	case err != nil && !errors.Is(err, io.EOF) && r.failure == nil:
		r.failure = err
	}
	return data
}
