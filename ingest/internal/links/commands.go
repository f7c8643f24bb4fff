package links

import (
	"slices"
	"sync/atomic"
	"time"
)

const (
	// commandQueue is how many commands may wait for a device that is slow to take them.
	commandQueue = 8
	// writeGrace is how long closing waits for a write, which on a serial port nothing can interrupt.
	writeGrace = 200 * time.Millisecond
)

// commands writes to a device on a goroutine of its own, so that one that takes nothing cannot hold up reading.
type commands struct {
	dev      device
	queue    chan []byte
	closing  atomic.Bool
	finished chan struct{}
}

func startCommands(dev device) *commands {
	c := &commands{dev: dev, queue: make(chan []byte, commandQueue), finished: make(chan struct{})}
	go func() {
		defer close(c.finished)
		for command := range c.queue {
			if !c.closing.Load() {
				_, _ = dev.Write(command) // a device that has gone fails the next read, and one that only talks is fine
			}
		}
	}()
	return c
}

func (c *commands) send(command []byte) bool {
	select {
	case c.queue <- slices.Clone(command):
		return true
	default:
		return false
	}
}

// closeDevice lets no write begin after the close: the serial library would send it to whatever file has the descriptor by then.
func (c *commands) closeDevice() {
	c.closing.Store(true)
	close(c.queue)
	select {
	case <-c.finished:
	case <-time.After(writeGrace):
	}
	_ = c.dev.Close()
}
