// Package retry is the one reconnect loop, which every link and the broker connection run under.
package retry

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"os"
	"time"
)

const (
	firstPause = 50 * time.Millisecond
	// steadyAfter is how long a connection must last to count as more than a flap.
	steadyAfter = 30 * time.Second
	// logBudget is how many failures are logged between steady connections.
	logBudget = 8
)

// Loop keeps something connected, and tells of each change once.
type Loop struct {
	// MaxPause is the longest wait between attempts.
	MaxPause time.Duration
	Log      *slog.Logger
	// Up and Down are the log messages.
	Up, Down string
	// Status is told of every change.
	Status func(connected bool, problem string)
}

// Attempt connects, calls up with what the log should say of the connection, and serves it until it fails or ctx ends.
// It calls up at most once, and before it returns.
type Attempt func(ctx context.Context, up func(attributes ...any)) error

// Run repeats attempt until ctx ends.
func (l Loop) Run(ctx context.Context, attempt Attempt) {
	pause, problem, budget := firstPause, "", logBudget
	for {
		var since time.Time
		var announce *time.Timer
		err := attempt(ctx, func(attributes ...any) {
			since, problem = time.Now(), ""
			l.Status(true, "")
			if budget > 0 {
				l.Log.Info(l.Up, attributes...)
			} else {
				announce = time.AfterFunc(steadyAfter, func() { l.Log.Info(l.Up, attributes...) })
			}
		})
		if announce != nil {
			announce.Stop()
		}
		if ctx.Err() != nil {
			return
		}
		if !since.IsZero() && time.Since(since) > l.MaxPause {
			pause = firstPause
		}
		if !since.IsZero() && time.Since(since) > steadyAfter {
			budget = logBudget
		}
		if err.Error() != problem {
			problem = err.Error()
			l.Status(false, problem)
			l.warn(problem, budget)
			budget = max(budget-1, 0)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		pause = min(2*pause, l.MaxPause)
	}
}

func (l Loop) warn(problem string, budget int) {
	if budget > 1 {
		l.Log.Warn(l.Down, "error", problem)
	} else if budget == 1 {
		l.Log.Warn(l.Down, "error", problem, "note", "it keeps changing, so no more is logged until it holds")
	}
}

// Plain strips a network error of its addresses, whose changing ports would make one fault look like many.
func Plain(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the far end closed the connection")
	}
	if lookup, ok := errors.AsType[*net.DNSError](err); ok {
		return errors.New("cannot find the host " + lookup.Name)
	}
	if errors.Is(err, os.ErrDeadlineExceeded) || errors.Is(err, context.DeadlineExceeded) {
		return errors.New("no answer in time")
	}
	if call, ok := errors.AsType[*os.SyscallError](err); ok {
		return call.Err
	}
	if operation, ok := errors.AsType[*net.OpError](err); ok {
		return operation.Err
	}
	return err
}
