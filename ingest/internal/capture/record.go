// Package capture records every call made on a live pipeline, so that replay can make them again.
// docs/replay.md describes the format.
package capture

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"hash/crc32"
	"time"

	"skewd/ingest/internal/links"
	"skewd/positioning/obs"
)

const (
	// signature opens a file, followed by the format's version in decimal and a line feed.
	signature     = "skewd capture "
	formatVersion = 1

	// marker opens each record, so that a reader can find the next one after damage.
	marker     = "\xa5\x5a"
	headLength = len(marker) + 1 + 4
	sumLength  = 4
	// maxPayload is far above the header of a site at its limits.
	maxPayload = 16 << 20
)

const (
	kindHeader = 'H'
	kindChunk  = 'C'
	kindTick   = 'T'
	kindReload = 'R'
	kindGap    = 'G'
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Header opens each file with all that is needed to replay it alone.
type Header struct {
	// Program is the version of skewd that wrote it.
	Program string `json:"program"`
	// Run is when the daemon started, and Part counts that run's files from 1.
	Run  time.Time `json:"run"`
	Part int       `json:"part"`
	// Site is the settings that decide the fixes, which are opaque here.
	Site json.RawMessage `json:"settings"`
	// Learned is what the tracker knew of the site, ephemerides included.
	Learned json.RawMessage `json:"learned,omitempty"`
}

// Reload is a change of settings.
type Reload struct{ Site json.RawMessage }

// Gap stands for records that were lost, to a slow disk or to damage.
type Gap struct{}

// Record is a Header, an links.Chunk, an Tick, a Reload or a Gap.
type Record any

// begin appends the head of a record, whose length end fills in.
func begin(dst []byte, kind byte) []byte { return append(append(dst, marker...), kind, 0, 0, 0, 0) }

// end completes the record that starts at dst[start].
func end(dst []byte, start int) []byte {
	binary.LittleEndian.PutUint32(dst[start+len(marker)+1:], uint32(len(dst)-start-headLength))
	return binary.LittleEndian.AppendUint32(dst, crc32.Checksum(dst[start:], castagnoli))
}

func appendRecord(dst []byte, kind byte, payload []byte) []byte {
	return end(append(begin(dst, kind), payload...), len(dst))
}

func appendChunk(dst []byte, chunk links.Chunk) []byte {
	start := len(dst)
	dst = binary.LittleEndian.AppendUint64(begin(dst, kindChunk), uint64(chunk.Time))
	dst = append(dst, byte(chunk.Kind))
	for _, text := range [...]string{chunk.Source, chunk.Stream} {
		dst = append(binary.AppendUvarint(dst, uint64(len(text))), text...)
	}
	return end(append(dst, chunk.Data...), start)
}

func appendTick(dst []byte, tick Tick) []byte {
	start := len(dst)
	dst = binary.LittleEndian.AppendUint64(begin(dst, kindTick), uint64(tick.Time))
	var flags byte
	if tick.Wall.Synchronised {
		flags = 1
	}
	return end(binary.AppendVarint(append(dst, flags), int64(tick.Wall.Offset)), start)
}

var errMalformed = errors.New("malformed record")

// parse reads a payload. It gives nil for a kind from a later release, which readers skip.
func parse(kind byte, payload []byte) (Record, error) {
	switch kind {
	case kindHeader:
		var header Header
		err := json.Unmarshal(payload, &header)
		return header, err
	case kindReload:
		var reload Reload
		err := json.Unmarshal(payload, &reload.Site)
		return reload, err
	case kindChunk:
		return parseChunk(payload)
	case kindTick:
		return parseTick(payload)
	case kindGap:
		return Gap{}, nil
	}
	return nil, nil
}

// stampLength covers the time and the byte after it that chunks and ticks both start with.
const stampLength = 9

func parseChunk(payload []byte) (Record, error) {
	if len(payload) < stampLength {
		return nil, errMalformed
	}
	chunk := links.Chunk{Time: obs.Time(binary.LittleEndian.Uint64(payload)), Kind: links.ChunkKind(payload[8])}
	rest := payload[stampLength:]
	for _, text := range [...]*string{&chunk.Source, &chunk.Stream} {
		length, width := binary.Uvarint(rest)
		if width <= 0 || length > uint64(len(rest)-width) {
			return nil, errMalformed
		}
		rest = rest[width:]
		*text, rest = string(rest[:length]), rest[length:]
	}
	chunk.Data = append([]byte(nil), rest...)
	return chunk, nil
}

func parseTick(payload []byte) (Record, error) {
	if len(payload) <= stampLength {
		return nil, errMalformed
	}
	offset, width := binary.Varint(payload[stampLength:])
	if width <= 0 {
		return nil, errMalformed
	}
	return Tick{
		Time: obs.Time(binary.LittleEndian.Uint64(payload)),
		Wall: WallClock{Offset: time.Duration(offset), Synchronised: payload[8]&1 != 0},
	}, nil
}
