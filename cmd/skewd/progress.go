package main

import (
	"io"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// progressDelay is how long a replay runs before it counts as long.
const progressDelay = 500 * time.Millisecond

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// showProgress draws a bar of the share of size bytes that is done, on a terminal, until stop is first called.
func showProgress(env *environment, size int64, share func() float64) (stop func()) {
	if !isTerminal(env.stderr) || size == 0 {
		return func() {}
	}
	bar := progressbar.NewOptions64(size, progressbar.OptionSetWriter(env.stderr),
		progressbar.OptionSetDescription("replaying"), progressbar.OptionShowBytes(true), progressbar.OptionClearOnFinish())
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		for wait := progressDelay; ; wait = progressDelay / 5 {
			select {
			case <-stopping:
				_ = bar.Clear()
				return
			case <-time.After(wait):
				_ = bar.Set64(min(int64(share()*float64(size)), size-1))
			}
		}
	}()
	return sync.OnceFunc(func() {
		close(stopping)
		<-stopped
	})
}
