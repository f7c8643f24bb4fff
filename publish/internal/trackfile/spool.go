package trackfile

import (
	"encoding/binary"
	"fmt"
	"io"
	"os"
)

// spool sorts interleaved text by key, in memory that does not grow with its length. Past limit bytes the text
// moves to a temporary file, where each key's blocks form a chain: the offset of the next, a length, then the text.
type spool struct {
	limit, held int
	chains      map[string]*chain
	file        *os.File
	size        int64
}

type chain struct {
	text []byte
	// first and last are offsets in the file, valid once blocks is above zero.
	first, last int64
	blocks      int
}

const blockHeader = 16

func (s *spool) add(key string, text []byte) error {
	if s.chains == nil {
		s.chains = map[string]*chain{}
	}
	c := s.chains[key]
	if c == nil {
		c = &chain{}
		s.chains[key] = c
	}
	c.text = append(c.text, text...)
	if s.held += len(text); s.held < s.limit {
		return nil
	}
	if err := s.spill(); err != nil {
		return fmt.Errorf("cannot set the tracks aside in the temporary folder, which TMPDIR names: %w", err)
	}
	return nil
}

func (s *spool) spill() (err error) {
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "skewd-tracks"); err != nil {
			return err
		}
		_ = os.Remove(s.file.Name()) // it stays usable while open, and cannot be left behind
	}
	for _, c := range s.chains {
		if len(c.text) == 0 {
			continue
		}
		block := append(binary.LittleEndian.AppendUint64(make([]byte, 8), uint64(len(c.text))), c.text...)
		if _, err := s.file.WriteAt(block, s.size); err != nil {
			return err
		}
		if c.blocks == 0 {
			c.first = s.size
		} else if _, err := s.file.WriteAt(binary.LittleEndian.AppendUint64(nil, uint64(s.size)), c.last); err != nil {
			return err
		}
		c.text, c.last, c.blocks = nil, s.size, c.blocks+1
		s.size += int64(len(block))
	}
	s.held = 0
	return nil
}

// copy writes all of a key's text, in the order in which it was added.
func (s *spool) copy(out io.Writer, key string) error {
	c := s.chains[key]
	offset := c.first
	for range c.blocks {
		var header [blockHeader]byte
		if _, err := s.file.ReadAt(header[:], offset); err != nil {
			return err
		}
		if _, err := io.Copy(out, io.NewSectionReader(s.file, offset+blockHeader, int64(binary.LittleEndian.Uint64(header[8:])))); err != nil {
			return err
		}
		offset = int64(binary.LittleEndian.Uint64(header[:8]))
	}
	_, err := out.Write(c.text)
	return err
}

func (s *spool) close() {
	if s.file != nil {
		_ = s.file.Close()
	}
}
