package sim

import (
	"bufio"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"skewd/internal/shared/table"
	"skewd/positioning/obs"
)

// truthPeriod puts truth on the ticks of the default rate.
const truthPeriod = 100 * time.Millisecond

// Measurements names the scene's tables of ranges and of time differences. It may have either or both.
func (s *Scene) Measurements() (names []string) {
	isTDoA := func(t Tag) bool { return t.TDoA }
	if len(s.Tags) == 0 || slices.ContainsFunc(s.Tags, func(t Tag) bool { return !isTDoA(t) }) {
		names = append(names, "ranges.csv")
	}
	if slices.ContainsFunc(s.Tags, isTDoA) {
		names = append(names, "tdoa.csv")
	}
	return names
}

// Tables names the files that WriteTables writes.
func (s *Scene) Tables() []string {
	return append([]string{"anchors.csv", "truth.csv"}, s.Measurements()...)
}

// writers make each table from a run of its own.
var writers = map[string]func(*Simulator, context.Context, io.Writer, obs.Time) error{
	"anchors.csv": (*Simulator).writeAnchors, "truth.csv": (*Simulator).writeTruth,
	"ranges.csv": (*Simulator).writeRanges, "tdoa.csv": (*Simulator).writeDifferences,
}

// WriteTables runs a scene into a folder, which it makes if need be. The files appear only once all are whole.
func WriteTables(ctx context.Context, dir string, scene Scene, seed uint64, duration time.Duration) error {
	if err := os.MkdirAll(dir, fs.ModePerm); err != nil {
		return err
	}
	draft, err := os.MkdirTemp(dir, ".simulate")
	if err != nil {
		return err
	}
	defer os.RemoveAll(draft)
	for _, name := range scene.Tables() {
		file, err := os.Create(filepath.Join(draft, name))
		if err != nil {
			return err
		}
		buffered := bufio.NewWriter(file)
		if err := errors.Join(writers[name](New(scene, seed), ctx, buffered, obs.Time(duration)), buffered.Flush(), file.Close()); err != nil {
			return err
		}
	}
	for _, name := range scene.Tables() {
		if err := os.Rename(filepath.Join(draft, name), filepath.Join(dir, name)); err != nil {
			return err
		}
	}
	return nil
}

func (s *Simulator) writeAnchors(_ context.Context, w io.Writer, _ obs.Time) error {
	rows := []byte("anchor,x,y,z\n")
	for _, anchor := range s.scene.Anchors {
		rows = endRow(table.AppendText(rows, anchor.ID), anchor.Position[:]...)
	}
	_, err := w.Write(rows)
	return err
}

func (s *Simulator) writeRanges(ctx context.Context, w io.Writer, end obs.Time) error {
	return s.writeRounds(ctx, w, end, "time,tag,anchor,range\n", func(rows []byte, round obs.Observation) []byte {
		ranges, _ := round.Value.(obs.Ranges)
		for _, r := range ranges {
			rows = endRow(startRow(rows, round.Time, round.Tag, r.Anchor), r.Metres)
		}
		return rows
	})
}

func (s *Simulator) writeDifferences(ctx context.Context, w io.Writer, end obs.Time) error {
	return s.writeRounds(ctx, w, end, "time,tag,anchor,reference,difference\n", func(rows []byte, round obs.Observation) []byte {
		differences, _ := round.Value.(obs.Differences)
		for _, d := range differences {
			rows = endRow(startRow(rows, round.Time, round.Tag, d.Anchor, d.Reference), d.Metres)
		}
		return rows
	})
}

func (s *Simulator) writeRounds(ctx context.Context, w io.Writer, end obs.Time, header string, appendRows func([]byte, obs.Observation) []byte) error {
	_, err := io.WriteString(w, header)
	var rows []byte
	for round := range s.Until(end) {
		if err != nil || ctx.Err() != nil {
			break
		}
		rows = appendRows(rows[:0], round)
		_, err = w.Write(rows)
	}
	return errors.Join(err, ctx.Err())
}

func (s *Simulator) writeTruth(ctx context.Context, w io.Writer, end obs.Time) error {
	_, err := io.WriteString(w, "time,tag,x,y,z\n")
	var rows []byte
	for now := obs.Time(0); now <= end.Ceil(truthPeriod) && err == nil && ctx.Err() == nil; now = now.Add(truthPeriod) {
		rows = rows[:0]
		for _, tag := range s.scene.Tags {
			at := s.Truth(tag.ID, now)
			rows = endRow(startRow(rows, now, tag.ID), at.X, at.Y, at.Z)
		}
		_, err = w.Write(rows)
	}
	return errors.Join(err, ctx.Err())
}

func startRow(dst []byte, at obs.Time, ids ...string) []byte {
	dst = table.AppendFixed(dst, at.Seconds(), 6)
	for _, id := range ids {
		dst = table.AppendText(append(dst, ','), id)
	}
	return dst
}

func endRow(dst []byte, metres ...float64) []byte {
	for _, length := range metres {
		dst = table.AppendFixed(append(dst, ','), length, 4)
	}
	return append(dst, '\n')
}
