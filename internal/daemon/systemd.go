package daemon

import (
	"context"
	"log/slog"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
)

// notifySystemd does nothing outside a Type=notify unit.
func notifySystemd(log *slog.Logger, message string) {
	if _, err := systemd.SdNotify(false, message); err != nil {
		log.Warn("cannot notify systemd", "error", err)
	}
}

// watchdog passes the loop's heartbeat on to systemd. It has no timer of its own, so a stalled loop starves it.
type watchdog struct {
	interval time.Duration
	fed      time.Time
	beats    chan struct{}
}

func startWatchdog(ctx context.Context, log *slog.Logger) *watchdog {
	timeout, err := systemd.SdWatchdogEnabled(false)
	if err != nil {
		log.Warn("cannot feed systemd's watchdog", "error", err)
	}
	w := &watchdog{interval: timeout / 4, beats: make(chan struct{}, 1)}
	go func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-w.beats:
				_, _ = systemd.SdNotify(false, systemd.SdNotifyWatchdog) // systemd itself acts on a failure
			}
		}
	}()
	return w
}

func (w *watchdog) feed() {
	if w.interval == 0 || time.Since(w.fed) < w.interval {
		return
	}
	select {
	case w.beats <- struct{}{}:
		w.fed = time.Now()
	default:
	}
}
