package retry

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"os"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"skewd/internal/testkit"
)

// play runs a loop for an hour of simulated time, and returns its log's lines.
func play(t *testing.T, attempt Attempt) (lines []string) {
	synctest.Test(t, func(t *testing.T) {
		var log testkit.Log
		ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
		defer cancel()
		Loop{MaxPause: time.Second, Log: slog.New(slog.NewTextHandler(&log, nil)), Up: "up", Down: "down", Status: func(bool, string) {}}.Run(ctx, attempt)
		lines = strings.Split(strings.TrimSpace(log.String()), "\n")
	})
	return lines
}

func TestStandingFaultIsLoggedOnceAndRetriedSteadily(t *testing.T) {
	attempts := 0
	lines := play(t, func(context.Context, func(...any)) error {
		attempts++
		return errors.New("absent")
	})
	if len(lines) != 1 || attempts < 3600 || attempts > 3610 {
		t.Errorf("%d attempts, and the log %q", attempts, lines)
	}
}

func TestFlappingFallsQuietUntilItHolds(t *testing.T) {
	attempts := 0
	lines := play(t, func(ctx context.Context, up func(...any)) error {
		up()
		switch attempts++; {
		case attempts == 100:
			time.Sleep(time.Minute)
		case attempts > 100:
			<-ctx.Done()
		}
		return errors.New("closed")
	})
	if len(lines) != 2*logBudget+3 || !strings.Contains(lines[2*logBudget-1], "keeps changing") || !strings.Contains(lines[2*logBudget], "msg=up") {
		t.Errorf("log:\n%s", strings.Join(lines, "\n"))
	}
}

func TestPlainDropsAddressesAndKeepsTheCause(t *testing.T) {
	err := Plain(&net.OpError{Op: "read", Net: "tcp", Source: &net.TCPAddr{Port: 54321}, Err: os.NewSyscallError("read", syscall.ECONNRESET)})
	if !errors.Is(err, syscall.ECONNRESET) || strings.Contains(err.Error(), "54321") {
		t.Errorf("got %v", err)
	}
}
