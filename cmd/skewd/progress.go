package main

import (
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"skewd/ingest"
)

// progressDelay is how long a replay runs before it counts as long.
const progressDelay = 500 * time.Millisecond

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// showProgress draws a bar until stop is called, on a terminal that the results are not scrolling through.
func showProgress(env *environment, input *ingest.Recording) (stop func()) {
	if !isTerminal(env.stderr) || isTerminal(env.stdout) || input.Size == 0 {
		return func() {}
	}
	bar := progressbar.NewOptions64(input.Size, progressbar.OptionSetWriter(env.stderr),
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
				_ = bar.Set64(min(input.Progress(), input.Size-1))
			}
		}
	}()
	return func() {
		close(stopping)
		<-stopped
	}
}
