package web

import (
	"encoding/json"
	"errors"
	"net/http"
	"os"
	"slices"
	"time"

	"skewd/internal/shared/health"
	"skewd/positioning"
)

const (
	// A stream carries every tick of a small site, and thins those of a large one to about streamBudget bytes a second.
	streamBudget     = 1 << 20
	shortestInterval = 50 * time.Millisecond
	longestInterval  = 2 * time.Second
	// statusInterval also lets a client tell a quiet site from a dead connection.
	statusInterval = time.Second
)

// stream is one client of the server-sent events, and what it has been sent.
type stream struct {
	server  *Server
	writer  http.ResponseWriter
	control *http.ResponseController
	err     error

	site   *siteView
	report *positioning.Report
	events uint64
	seeks  uint64
}

func (s *Server) serveStream(w http.ResponseWriter, r *http.Request) {
	wake, ok := s.live.subscribe()
	if !ok {
		s.env.Drops.Add(health.DropHTTPTooManyClients, 1)
		w.Header().Set("Retry-After", "5")
		http.Error(w, "too many streams are open; close another, or subscribe over MQTT", http.StatusServiceUnavailable)
		return
	}
	defer s.live.unsubscribe(wake)
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no") // or nginx holds events back
	if r.Method == http.MethodHead {
		return
	}
	if s.env.Player != nil && r.URL.Query().Has("hold") {
		defer s.env.Player.Hold()()
	}
	client := &stream{server: s, writer: w, control: http.NewResponseController(w)}
	client.run(r.Context().Done(), wake)
	if errors.Is(client.err, os.ErrDeadlineExceeded) {
		s.env.Drops.Add(health.DropHTTPClientStalled, 1)
	}
}

func (c *stream) run(done, wake <-chan struct{}) {
	status := time.NewTicker(statusInterval)
	defer status.Stop()
	rested := time.NewTimer(c.sendNews())
	defer rested.Stop()
	c.sendValue("status", c.server.env.Status())

	var news <-chan struct{} // nil while resting
	for c.err == nil {
		select {
		case <-done:
			return
		case <-status.C:
			c.sendPlayback()
			c.sendValue("status", c.server.env.Status())
		case <-rested.C:
			news = wake
		case <-news:
			news = nil
			rested.Reset(c.sendNews())
		}
	}
}

// sendNews sends whatever has changed, and returns how long to rest before the next.
func (c *stream) sendNews() time.Duration {
	if site := c.server.site.Load(); site != c.site {
		c.site = site
		c.sendValue("site", site)
	}
	frame := c.server.live.frame()
	sought := frame.seeks != c.seeks
	if sought {
		c.seeks = frame.seeks
		c.send("seek", []byte("{}"))
	}
	c.sendPlayback()
	if frame.report != c.report || sought {
		c.report = frame.report
		c.send("tags", frame.json)
	}
	var events []stampedEvent
	if events, c.events = c.server.live.eventsAfter(c.events, c.seeks); len(events) > 0 {
		c.send("events", appendList(nil, events, appendEvent))
	}
	if sought {
		c.sendValue("status", c.server.env.Status())
	}
	return min(max(time.Duration(len(frame.json))*time.Second/streamBudget, shortestInterval), longestInterval)
}

func (c *stream) sendPlayback() {
	if c.server.env.Player != nil {
		c.sendValue("playback", c.server.env.Player.State())
	}
}

func (c *stream) sendValue(event string, value any) {
	if data, err := json.Marshal(value); err != nil {
		c.err = err
	} else {
		c.send(event, data)
	}
}

func (c *stream) send(event string, data []byte) {
	c.write([]byte("event: " + event + "\ndata: "))
	// Each piece has its own deadline, so a slow client is not taken for a stalled one.
	for piece := range slices.Chunk(data, sendBuffer) {
		c.write(piece)
	}
	if c.write([]byte("\n\n")); c.err == nil {
		c.err = c.control.Flush()
	}
}

func (c *stream) write(data []byte) {
	if c.err == nil {
		c.err = c.control.SetWriteDeadline(time.Now().Add(c.server.stallTimeout))
	}
	if c.err == nil {
		_, c.err = c.writer.Write(data)
	}
}
