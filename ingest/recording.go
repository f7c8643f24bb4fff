package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync/atomic"

	"skewd/drivers"
	"skewd/ingest/internal/capture"
	"skewd/ingest/internal/links"
	"skewd/internal/shared/table"
	"skewd/positioning/obs"
)

// RecordingOptions say how to read files that do not describe themselves.
type RecordingOptions struct {
	// Driver decodes dumps. The default is the matching source's, else auto.
	Driver string
	// Pattern and Unit read text in place of a driver, even text that looks like a table.
	Pattern, Unit string
	// Rate spaces a dump or table that has no times, in rounds a second. The default is the driver's.
	Rate float64
	// Sources are the configured ones. A device's file takes the settings of the source that it is
	// named after, or of the only one.
	Sources []Source
	// Warn, if set, is told of what is doubtful or cut off.
	Warn func(string)
}

// Recording is a set of captures, or else a set of tables, dumps and RINEX files.
type Recording struct {
	options RecordingOptions
	// Size is the files' total in bytes.
	Size int64
	read atomic.Int64

	captures []captureFile
	files    []*file
	// Sources has an entry for each file of measurements. Captures bring their own.
	Sources []Source
}

// OpenRecording looks at the files. A folder stands for the captures in it, and "-" for standard input.
func OpenRecording(paths []string, options RecordingOptions) (*Recording, error) {
	if options.Warn == nil {
		options.Warn = func(string) {}
	}
	r := &Recording{options: options}
	for _, path := range paths {
		if err := r.add(path); err != nil {
			r.Close()
			return nil, err
		}
	}
	if err := r.arrange(); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (r *Recording) add(path string) error {
	info, err := os.Stat(path)
	if err == nil && info.IsDir() {
		return r.addFolder(path)
	}
	if err == nil {
		r.Size += info.Size()
	}
	f, err := openFile(path, &r.read)
	if err != nil {
		return err
	}
	if f.isCapture {
		return r.addCapture(f, info != nil && info.Mode().IsRegular())
	}
	if r.options.Pattern != "" && f.format == drivers.RangeTable {
		f.format = drivers.Dump
	}
	r.files = append(r.files, f)
	return nil
}

func (r *Recording) arrange() error {
	if len(r.captures) > 0 && len(r.files) > 0 {
		return fmt.Errorf("%s is a capture and %s is not; replay them separately", r.captures[0].path, r.files[0].path)
	}
	r.orderCaptures()
	devices := 0
	for _, f := range r.files {
		if f.format == drivers.Dump || f.format == drivers.RINEXObservations {
			devices++
		}
	}
	for _, f := range r.files {
		source := r.sourceFor(f, devices == 1)
		for taken := func(s Source) bool { return s.Name == source.Name }; slices.ContainsFunc(r.Sources, taken); {
			source.Name += "+"
		}
		r.Sources = append(r.Sources, source)
	}
	return nil
}

// sourceFor names a file's source, which is also the tag where the file names none. A lone file's
// name plays no part, so that renaming it changes no fix.
func (r *Recording) sourceFor(f *file, alone bool) Source {
	switch f.format {
	case drivers.RangeTable:
		return Source{Name: "table"}
	case drivers.RINEXNavigation:
		return Source{Name: "navigation"}
	}
	for _, source := range r.options.Sources {
		if source.Name == f.stem() || (alone && len(r.options.Sources) == 1) {
			return source
		}
	}
	if alone {
		return Source{Name: "device"}
	}
	return Source{Name: f.stem()}
}

// Progress is how many of Size bytes have been read. Any goroutine may ask.
func (r *Recording) Progress() int64 { return r.read.Load() }

// IsCapture says whether to call Records or Observations.
func (r *Recording) IsCapture() bool { return len(r.captures) > 0 }

// OnlyTables says whether every file is a range table, which cannot say where its anchors are.
func (r *Recording) OnlyTables() bool {
	return !r.IsCapture() && !slices.ContainsFunc(r.files, func(f *file) bool { return f.format != drivers.RangeTable })
}

// Driver names what decoded the first file, if that was a device's dump.
func (r *Recording) Driver() string {
	if len(r.files) == 0 {
		return ""
	}
	return r.files[0].driver
}

// Close releases the files.
func (r *Recording) Close() {
	for _, f := range r.files {
		f.close()
	}
}

// maxAtOnce is the most reports in a file that may share a time.
const maxAtOnce = 10 * obs.MaxTags

func isMeasurement(value obs.Value) bool {
	switch value.(type) {
	case obs.Navigation, obs.Corrupt, obs.Unused, obs.Anchor:
		return false
	}
	return true
}

// Observations calls each with every file's observations, merged in order of time. Tags are as the files give them.
func (r *Recording) Observations(each func(obs.Observation) error) error {
	type cursor struct {
		drivers.Reader
		index int
		next  obs.Observation
		// atOnce counts the measurements since the time last changed.
		atOnce int
	}
	var open []*cursor
	advance := func(c *cursor) (err error) {
		previous := c.next.Time
		if c.next, err = c.Next(); err == nil {
			c.next.Source = r.Sources[c.index].Name
			if c.next.Time != previous {
				c.atOnce = 0
			} else if isMeasurement(c.next.Value) {
				c.atOnce++
			}
			if c.atOnce > maxAtOnce {
				return fmt.Errorf("%s: over %d reports in a row have the same time; check the clock that stamped them", r.files[c.index].path, maxAtOnce)
			}
			return nil
		}
		open = slices.DeleteFunc(open, func(other *cursor) bool { return other == c })
		return r.endOf(r.files[c.index], err)
	}
	inputs, err := r.inputs()
	if err != nil {
		return err
	}
	if len(r.files) > 0 && !slices.ContainsFunc(r.files, func(f *file) bool { return f.format != drivers.RINEXNavigation }) {
		r.options.Warn(r.files[0].path + " is a navigation file, which has only the satellites' orbits; fixes need a file of observations with it")
	}
	for i, in := range inputs {
		open = append(open, &cursor{Reader: in, index: i})
		if err := advance(open[len(open)-1]); err != nil {
			return err
		}
	}
	for len(open) > 0 {
		earliest := open[0]
		for _, c := range open[1:] {
			if c.next.Time < earliest.next.Time {
				earliest = c
			}
		}
		if err := each(earliest.next); err != nil {
			return err
		}
		if err := advance(earliest); err != nil {
			return err
		}
	}
	return nil
}

// inputs opens a reader for each file, and tells the dumps what week the navigation files are of.
func (r *Recording) inputs() ([]drivers.Reader, error) {
	inputs := make([]drivers.Reader, len(r.files))
	var near obs.GPSTime
	for i, f := range r.files {
		var err error
		if inputs[i], err = r.inputFor(f, r.Sources[i]); err != nil {
			return nil, err
		}
		if navigation, ok := inputs[i].(interface{ Middle() obs.GPSTime }); ok {
			near = cmp.Or(near, navigation.Middle())
		}
	}
	for _, in := range inputs {
		if d, ok := in.(*dump); ok && near != 0 {
			d.decoder.Expect(near)
		}
	}
	return inputs, nil
}

func (r *Recording) inputFor(f *file, source Source) (drivers.Reader, error) {
	switch f.format {
	case drivers.RangeTable:
		return table.NewPacedRangeReader(f.path, f, r.options.Rate, r.options.Warn)
	case drivers.Dump:
		if o := r.options; o.Driver != "" || o.Pattern != "" {
			source.Driver, source.Pattern, source.Unit = o.Driver, o.Pattern, ""
		}
		source.Unit = cmp.Or(r.options.Unit, source.Unit)
		driver, err := links.DriverOf(source)
		if err != nil {
			return nil, err
		}
		return newDump(f, driver, r.options)
	}
	return drivers.NewReader(f.format, f.path, f, r.options.Warn)
}

// endOf sorts the ends of a file that lose nothing from real failures.
func (r *Recording) endOf(f *file, err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		r.warnCut(f.path)
	} else if !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

func (r *Recording) warnCut(path string) {
	r.options.Warn(path + " is cut off; it was read up to the cut")
}

func (r *Recording) addFolder(dir string) error {
	paths, err := capture.Files(dir)
	if err != nil {
		return err
	}
	if len(paths) == 0 {
		return fmt.Errorf("%s is a folder with no captures in it; name the files to read", dir)
	}
	before := len(r.captures)
	for _, path := range paths {
		// A power loss can leave the newest file empty, which must not cost the others.
		if err = r.add(path); err == nil && len(r.files) > 0 && r.files[len(r.files)-1].path == path {
			r.files[len(r.files)-1].close()
			r.files, err = r.files[:len(r.files)-1], fmt.Errorf("%s: not a capture", path)
		}
		if err != nil {
			r.options.Warn(fmt.Sprintf("skipped %v", err))
		}
	}
	if len(r.captures) == before {
		return fmt.Errorf("%s has no capture that can be read", dir)
	}
	return nil
}
