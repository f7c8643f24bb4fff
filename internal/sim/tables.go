package sim

import (
	"bufio"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"skewd/internal/shared/table"
	"skewd/positioning/obs"
)

// truthPeriod puts truth on the ticks of the default rate.
const truthPeriod = 100 * time.Millisecond

// Tables are the files that WriteTables writes.
var Tables = [...]string{"anchors.csv", "ranges.csv", "truth.csv"}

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
	s, end := New(scene, seed), obs.Time(duration)
	for i, write := range [len(Tables)]func(context.Context, io.Writer, obs.Time) error{s.writeAnchors, s.writeRanges, s.writeTruth} {
		file, err := os.Create(filepath.Join(draft, Tables[i]))
		if err != nil {
			return err
		}
		buffered := bufio.NewWriter(file)
		if err := errors.Join(write(ctx, buffered, end), buffered.Flush(), file.Close()); err != nil {
			return err
		}
	}
	for _, name := range Tables {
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
	_, err := io.WriteString(w, "time,tag,anchor,range\n")
	var rows []byte
	for round := range s.Until(end) {
		if err != nil || ctx.Err() != nil {
			break
		}
		rows = rows[:0]
		for _, r := range round.Value.(obs.Ranges) {
			rows = endRow(table.AppendText(append(startRow(rows, round.Time, round.Tag), ','), r.Anchor), r.Metres)
		}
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

func startRow(dst []byte, at obs.Time, tag string) []byte {
	return table.AppendText(append(table.AppendFixed(dst, at.Seconds(), 6), ','), tag)
}

func endRow(dst []byte, metres ...float64) []byte {
	for _, length := range metres {
		dst = table.AppendFixed(append(dst, ','), length, 4)
	}
	return append(dst, '\n')
}
