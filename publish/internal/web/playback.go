package web

import (
	"encoding/json"
	"fmt"
	"math"
	"mime"
	"net/http"
	"strconv"

	"skewd/internal/shared/num"
	"skewd/internal/shared/playback"
	"skewd/positioning"
)

const (
	maxCommandSize = 1 << 10
	// The side of a heat map's squares, in metres.
	usualCell, finestCell = 0.5, 0.01
)

// Replace forgets all earlier reports and shows these, as after a seek.
func (s *Server) Replace(reports []*positioning.Report) { s.live.replace(reports) }

// routePlayback adds the routes that only a paced replay has.
func (s *Server) routePlayback(mux *http.ServeMux) {
	mux.HandleFunc("GET /api/v1/playback", func(w http.ResponseWriter, _ *http.Request) { replyJSON(w, s.env.Player.State()) })
	mux.HandleFunc("GET /api/v1/playback/summary", s.serveSummary)
	// Unlike the guard, this also refuses another origin's form, which navigates as a link does.
	mux.Handle("POST /api/v1/playback", http.NewCrossOriginProtection().Handler(http.HandlerFunc(s.serveCommand)))
}

func (s *Server) serveCommand(w http.ResponseWriter, r *http.Request) {
	// No browser sends this type to another origin without leave, even one too old to say where a request is from.
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/json" {
		http.Error(w, "send the command with Content-Type: application/json", http.StatusUnsupportedMediaType)
		return
	}
	var command playback.Command
	decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxCommandSize))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&command); err != nil {
		http.Error(w, fmt.Sprintf(`%v; a command is like {"paused":false,"speed":2,"position":30}`, err), http.StatusBadRequest)
		return
	}
	if err := s.env.Player.Control(command); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	s.live.wakeAll()
	replyJSON(w, s.env.Player.State())
}

func (s *Server) serveSummary(w http.ResponseWriter, r *http.Request) {
	values := r.URL.Query()
	query := playback.Query{To: math.Inf(1), Tag: values.Get("tag"), Floor: values.Get("floor"), Cell: usualCell}
	for name, into := range map[string]*float64{"from": &query.From, "to": &query.To, "cell": &query.Cell} {
		if !values.Has(name) {
			continue
		}
		var err error
		if *into, err = strconv.ParseFloat(values.Get(name), 64); err != nil || !num.Finite(*into) {
			http.Error(w, name+" must be a number", http.StatusBadRequest)
			return
		}
	}
	query.Cell = max(query.Cell, finestCell)
	// One at a time, so that many clients take no more memory than one.
	s.summarising.Lock()
	summary, err := s.env.Player.Summarise(r.Context(), query)
	s.summarising.Unlock()
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	replyJSON(w, summary)
}
