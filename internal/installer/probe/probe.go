// Package probe finds out what is attached, shows what it measures, and writes a configuration for it.
package probe

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"skewd/drivers"
	"skewd/ingest"
	"skewd/internal/shared/pattern"
	"skewd/positioning/obs"
)

const (
	// searchFor is long enough to listen and ask at every speed.
	searchFor = 30 * time.Second
	// startWithin is how long a recognised device has to give its first reading.
	startWithin = 6 * time.Second
	// watchFor is how long readings are shown, which is also the time that each anchor has to be heard.
	watchFor  = 2 * time.Second
	showEvery = 500 * time.Millisecond
	// enoughLines of one unknown form show that a device has booted and is measuring.
	enoughLines = 20
)

// Listen examines serial ports or tcp:// links, all at once, and tells out what it hears. It goes on for duration
// or, if that is zero, until it has heard enough. It returns the devices that it recognised. Any pattern in settings must be sound.
func Listen(ctx context.Context, paths []string, settings drivers.Settings, duration time.Duration, out io.Writer) []*Device {
	var printing sync.Mutex
	var running sync.WaitGroup
	listeners := make([]*listener, len(paths))
	for i, path := range paths {
		l := &listener{device: &Device{link: path, pattern: settings.Pattern, unit: settings.Unit}, fixed: duration > 0}
		l.say = func(format string, args ...any) {
			printing.Lock()
			defer printing.Unlock()
			fmt.Fprintf(out, "%s: %s\n", path, fmt.Sprintf(format, args...))
		}
		listeners[i] = l
		running.Go(func() { l.run(ctx, cmp.Or(duration, searchFor)) })
	}
	running.Wait()
	var found []*Device
	for _, l := range listeners {
		if l.device.driver != "" {
			found = append(found, l.device)
		}
	}
	return found
}

// listener examines one port. The link calls it from a single goroutine.
type listener struct {
	device  *Device
	say     func(format string, args ...any)
	decoder *drivers.Decoder
	// end stops the link. Unless fixed, it is put off or brought forward as things are heard.
	end   *time.Timer
	fixed bool

	failed, measured bool
	bytes            int
	shown            time.Time
	// unknown is the latest of what has come at this speed while no driver knew it.
	unknown  []byte
	proposal pattern.Proposal
}

func (l *listener) run(ctx context.Context, limit time.Duration) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	l.end = time.AfterFunc(limit, cancel)
	defer l.end.Stop()
	ingest.Connect(ctx, ingest.Source{Link: l.device.link, Pattern: l.device.pattern, Unit: l.device.unit}, ingest.LinkOptions{
		Deliver: l.decode, Status: l.status, Found: l.found,
	})
	switch {
	case l.failed || l.measured:
	case l.device.driver != "":
		l.say("it has measured nothing yet; check that its anchors are on, or that its antenna sees the sky")
	case l.proposal.Lines != nil && l.device.pattern != "":
		l.say("no line matches the pattern. %s", l.proposal)
	case l.proposal.Lines != nil:
		l.say("the text is in no protocol that skewd knows. %s", l.proposal)
	case l.bytes > 0:
		l.say("%d bytes came, in no protocol that skewd knows; docs/devices.md shows how each device must be set up", l.bytes)
	default:
		l.say("nothing came at any speed; check the device's power, and that the cable carries data")
	}
}

func (l *listener) endIn(wait time.Duration) {
	if !l.fixed {
		l.end.Reset(wait)
	}
}

func (l *listener) status(connected bool, problem string) {
	if l.failed = !connected; l.failed {
		l.say("%s", problem)
		l.endIn(0)
	} else if l.bytes == 0 {
		l.say("listening")
	}
}

func (l *listener) found(driver drivers.Driver, baud int) {
	if l.device.driver == "" && !l.measured {
		l.endIn(startWithin)
	}
	l.device.driver, l.device.baud = driver.Name, baud
	if baud > 0 {
		l.say("%s, driver %s, at %d baud", driver.Device, driver.Name, baud)
	} else {
		l.say("%s, driver %s", driver.Device, driver.Name)
	}
}

func (l *listener) decode(chunk ingest.Chunk) {
	if l.decoder == nil || chunk.Kind == ingest.Break {
		auto, _ := drivers.Lookup("auto")
		driver, _ := auto.With(drivers.Settings{Pattern: l.device.pattern, Unit: l.device.unit})
		l.decoder, l.unknown = driver.NewDecoder(), nil
	}
	if l.device.driver == "" {
		l.propose(chunk.Data)
	}
	l.bytes += len(chunk.Data)
	l.decoder.Decode(chunk.Data, func(o obs.Observation) {
		l.device.note(o)
		if unused, ok := o.Value.(obs.Unused); ok {
			l.say("%s", unused.Reason)
		}
		reading := describe(o)
		if reading == "" || time.Since(l.shown) < showEvery {
			return
		}
		if !l.measured {
			l.measured = true
			l.endIn(watchFor)
		}
		l.shown = time.Now()
		l.say("%s", reading)
	})
}

// propose keeps the best pattern so far for unknown text, and soon ends the search once that reads enough lines.
func (l *listener) propose(data []byte) {
	l.unknown = append(l.unknown[max(0, len(l.unknown)-pattern.SampleSize/2):], data...)
	whole := bytes.LastIndexAny(l.unknown, "\r\n")
	if l.proposal.Matched >= enoughLines || !bytes.ContainsAny(data, "\r\n") {
		return
	}
	if proposal, isText := pattern.Propose(l.unknown[:whole]); isText && proposal.Matched >= l.proposal.Matched {
		if l.proposal = proposal; proposal.Matched >= enoughLines {
			l.endIn(watchFor)
		}
	}
}

// describe puts a reading in a line for people, or returns "" for what is no reading.
func describe(o obs.Observation) string {
	var parts []string
	switch value := o.Value.(type) {
	case obs.Ranges:
		for _, one := range value {
			parts = append(parts, fmt.Sprintf("%s %.2f m", printable(one.Anchor), one.Metres))
		}
	case obs.Differences:
		for _, one := range value {
			parts = append(parts, fmt.Sprintf("%s less %s %.2f m", printable(one.Anchor), printable(one.Reference), one.Metres))
		}
	case obs.Position:
		parts = append(parts, fmt.Sprintf("at %.2f, %.2f, %.2f m", value.At.X, value.At.Y, value.At.Z))
	case obs.GeoFix:
		parts = append(parts, fmt.Sprintf("at latitude %.6f, longitude %.6f", value.Lat, value.Lon))
	case obs.Epoch:
		parts = append(parts, fmt.Sprintf("raw measurements of %d signals", len(value.Signals)))
	}
	if len(parts) > 0 && o.Tag != "" {
		parts = slices.Insert(parts, 0, "tag "+printable(o.Tag)+":")
	}
	return strings.Join(parts, "  ")
}

// printable keeps an ID from the wire from steering the terminal.
func printable(id string) string {
	quoted := strconv.Quote(id)
	return quoted[1 : len(quoted)-1]
}
