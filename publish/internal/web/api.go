package web

import (
	"encoding/json"
	"fmt"
	"net/http"

	"skewd/positioning"
	"skewd/publish/internal/trackfile"
)

// The loop is stalled when it has not ticked for this many seconds, and this many periods.
const (
	stalledSeconds = 3.0
	stalledPeriods = 3
)

func (s *Server) serveHealth(w http.ResponseWriter, _ *http.Request) {
	status := s.env.Status()
	age := status.Loop.Age
	if age < 0 {
		age = status.Uptime
	}
	if age > max(stalledSeconds, stalledPeriods/s.site.Load().Rate) {
		http.Error(w, fmt.Sprintf("stalled: no tick for %.0f s", age), http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}

func (s *Server) serveTags(w http.ResponseWriter, _ *http.Request) { reply(w, s.live.frame().json) }

// serveLinks takes the tag from the query, because an ID such as ".." cannot be part of a path.
func (s *Server) serveLinks(w http.ResponseWriter, r *http.Request) {
	tag := r.URL.Query().Get("tag")
	if tag == "" {
		http.Error(w, "name a tag, as in /api/v1/links?tag=cart", http.StatusBadRequest)
		return
	}
	latest := s.live.linksOf(tag)
	reply(w, trackfile.AppendLinks(nil, latest.time, positioning.TagLinks{Tag: tag, Links: latest.links}))
}

func replyJSON(w http.ResponseWriter, value any) {
	body, err := json.Marshal(value)
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	reply(w, body)
}

func reply(w http.ResponseWriter, body []byte) {
	w.Header().Set("Content-Type", "application/json")
	fmt.Fprintf(w, "%s\n", body)
}

func appendList[T any](dst []byte, items []T, appendItem func([]byte, *T) []byte) []byte {
	dst = append(dst, '[')
	for i := range items {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendItem(dst, &items[i])
	}
	return append(dst, ']')
}

func appendStatus(dst []byte, status *positioning.Status) []byte {
	dst = trackfile.AppendString(append(dst, `{"tag":`...), status.Tag)
	dst = trackfile.AppendString(append(dst, `,"state":`...), string(status.State))
	return append(trackfile.AppendString(append(dst, `,"reason":`...), status.Reason), '}')
}

func appendEvent(dst []byte, event *stampedEvent) []byte {
	return trackfile.AppendEvent(dst, event.time, event.ZoneEvent)
}
