package links

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"skewd/drivers"
	"skewd/internal/shared/health"
	"skewd/internal/shared/retry"
)

const (
	readSize = 4096
	// restInterval replaces drivers.StepInterval once a device is known and has been sent nothing for dialogueOver.
	// Waking fifty times a second would cost more than tracking its tag.
	restInterval, dialogueOver = 500 * time.Millisecond, 2 * time.Second
	// huntPatience is how long bytes may come unrecognised before that is a problem.
	huntPatience = 10 * time.Second
)

// device is a two-way byte stream. One goroutine may be in Write while another calls the rest.
type device interface {
	// read returns 0 and no error when nothing arrives within the timeout.
	read(p []byte, timeout time.Duration) (int, error)
	Write(p []byte) (int, error)
	// setBaud also discards what arrived at the old speed.
	setBaud(baud int) error
	Close() error
}

// hunter is what a link uses of a drivers.Hunt.
type hunter interface {
	Open() (baud int)
	Step(elapsed time.Duration, received []byte) drivers.Action
	Found() (driver drivers.Driver, baud int, ok bool)
	Silence() time.Duration
}

func (l *link) newHunt(baud int) hunter {
	hunt := drivers.NewHunt(l.driver, baud)
	if l.wrapHunt != nil {
		return l.wrapHunt(hunt)
	}
	return hunt
}

// pointToPoint connects to one device, and reopens it when it falls silent.
func (l *link) pointToPoint(baud int, open func(ctx context.Context, baud int) (device, error)) retry.Attempt {
	hunt := l.newHunt(baud) // it outlives connections, to begin with what worked last time
	var mute bool
	witness := witness{link: l}
	return func(ctx context.Context, up func(...any)) error {
		dev, err := open(ctx, hunt.Open())
		if err != nil {
			mute = false
			return err
		}
		// A device that said nothing last time counts as connected only once it speaks, so that the state holds still.
		announced := !mute
		if announced {
			up()
		}
		mute = true
		witness.current, witness.puzzled = recognition{}, time.Time{}
		return l.converse(ctx, dev, hunt, "", func() {
			if mute = false; !announced {
				announced = true
				up()
			}
			witness.heard(hunt)
		})
	}
}

type recognition struct {
	driver string
	baud   int
}

// gibberish stands for bytes that no driver knows.
var gibberish = recognition{driver: "unknown"}

// witness tells of what a device turns out to speak: the status on each connection, and the log when it changes.
type witness struct {
	*link
	current, logged recognition
	// puzzled is when unrecognised bytes began, or zero.
	puzzled time.Time
}

func (w *witness) heard(hunt hunter) {
	driver, baud, found := hunt.Found()
	switch {
	case found:
		if w.puzzled = (time.Time{}); w.current != (recognition{driver.Name, baud}) {
			w.current = recognition{driver.Name, baud}
			w.recognised(driver, baud, w.current != w.logged)
			w.logged = w.current
		}
	case w.puzzled.IsZero():
		w.puzzled = time.Now()
	case w.current != gibberish && time.Since(w.puzzled) > cmp.Or(w.patience, huntPatience):
		problem := "bytes arrive, but in no known protocol; check how the device is set up, or run \"skewd probe\" to find its speed, or to see its lines and a pattern for them"
		if w.Status(true, problem); w.logged != gibberish {
			w.Log.Warn("source is not understood", "error", problem)
		}
		w.current, w.logged = gibberish, gibberish
	}
}

func (l *link) recognised(driver drivers.Driver, baud int, isNews bool) {
	if l.Found != nil {
		l.Found(driver, baud)
	}
	problem := ""
	if !l.driver.Reads(driver) {
		problem = fmt.Sprintf("the device speaks %s, not %s; change the source's driver, or remove it to detect it", driver.Name, l.driver.Name)
	}
	l.Status(true, problem)
	switch {
	case !isNews:
	case problem != "":
		l.Log.Warn("source has the wrong driver", "error", problem)
	case baud > 0:
		l.Log.Info("device recognised", "driver", driver.Name, "baud", baud)
	default:
		l.Log.Info("device recognised", "driver", driver.Name)
	}
}

// converse delivers a device's bytes and answers for the hunt, until the device fails or ctx ends, and then closes it.
// heard is called after each read. A device that is one of several streams is allowed to be silent.
func (l *link) converse(ctx context.Context, dev device, hunt hunter, stream string, heard func()) error {
	commands := startCommands(dev)
	defer l.deliver(stream, Break, nil)
	defer commands.closeDevice()
	buffer := make([]byte, readSize)
	opened := time.Now()
	lastByte, lastCommand := opened, opened
	for ctx.Err() == nil {
		timeout := drivers.StepInterval
		if driver, _, ok := hunt.Found(); ok && (!driver.Handshake || time.Since(lastCommand) > dialogueOver) {
			timeout = restInterval
		}
		n, err := dev.read(buffer, timeout)
		if n > 0 {
			l.deliver(stream, Bytes, buffer[:n])
			lastByte = time.Now()
		}
		if err != nil {
			return err
		}
		action := hunt.Step(time.Since(opened), buffer[:n])
		if n > 0 {
			heard()
		} else if stream == "" && time.Since(lastByte) > hunt.Silence() {
			return errSilent
		}
		if action.Baud != 0 {
			if err := dev.setBaud(action.Baud); err != nil {
				return err
			}
			l.deliver(stream, Break, nil)
		}
		if len(action.Send) > 0 {
			if lastCommand = time.Now(); !commands.send(action.Send) {
				l.Drops.Add(health.DropDeviceCommand, 1)
			}
		}
	}
	return ctx.Err()
}

var errSilent = errors.New("the device is silent; check its power, its cable and that it is set up to report")
