// Package web serves the live map, the read-only JSON API, the health check and the metrics.
// For a paced replay it also takes the commands of the playback.
package web

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"skewd/internal/shared/health"
	"skewd/internal/shared/playback"
	"skewd/positioning"
	"skewd/publish/internal/option"
)

//go:embed static
var embedded embed.FS

const (
	maxConnections = 256
	// sendBuffer bounds, in bytes, how much that is stale the kernel holds for a slow client.
	sendBuffer = 64 << 10
)

// Env is what the server needs from the daemon.
type Env struct {
	// Status must answer even while the loop is stalled.
	Status func() health.Snapshot
	// Metrics may be nil.
	Metrics http.Handler
	Drops   *health.Drops
	Log     *slog.Logger
	// Player is nil unless this is a paced replay, and Editor unless it is skewd setup.
	Player playback.Player
	Editor func(routes http.Handler) http.Handler
}

// Server is a running HTTP server. It is safe for concurrent use.
type Server struct {
	env         Env
	http        *http.Server
	listener    net.Listener
	served      chan struct{}
	connections atomic.Int32
	site        atomic.Pointer[siteView]
	live        *live
	summarising sync.Mutex
	// stallTimeout is how long a stream's client may accept nothing.
	stallTimeout time.Duration
}

// Start listens on cfg.HTTP.Listen. If the port is taken, the error wraps host.ErrAddressInUse.
func Start(cfg *option.Config, env Env) (*Server, error) {
	return start(cfg, env, 5*time.Second)
}

func start(cfg *option.Config, env Env, stallTimeout time.Duration) (*Server, error) {
	listener, err := net.Listen("tcp", cfg.HTTP.Listen)
	if err != nil {
		return nil, fmt.Errorf("cannot serve the map: %w; set http.listen to a free address of this machine", err)
	}
	s := &Server{env: env, listener: listener, served: make(chan struct{}), live: newLive(), stallTimeout: stallTimeout}
	s.Reconfigure(cfg.Site)
	if s.env.Player != nil {
		s.env.Player.Attach(s)
	}
	s.http = &http.Server{
		Handler:           guard(cfg.HTTP, s.routes()),
		ReadHeaderTimeout: 5 * time.Second,
		ReadTimeout:       10 * time.Second,
		WriteTimeout:      time.Minute,
		IdleTimeout:       time.Minute,
		MaxHeaderBytes:    32 << 10,
		ConnState:         s.admit,
		ErrorLog:          slog.NewLogLogger(env.Log.Handler(), slog.LevelWarn),
	}
	go func() {
		defer close(s.served)
		if err := s.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			env.Log.Error("the HTTP server stopped", "error", err)
		}
	}()
	return s, nil
}

func (s *Server) routes() http.Handler {
	static, _ := fs.Sub(embedded, "static") // the name is valid
	mux := http.NewServeMux()
	mux.Handle("GET /", http.FileServerFS(static))
	mux.HandleFunc("GET "+healthPath, s.serveHealth)
	mux.HandleFunc("GET /api/v1/{$}", s.serveIndex)
	mux.HandleFunc("GET /api/v1/status", func(w http.ResponseWriter, _ *http.Request) { replyJSON(w, s.env.Status()) })
	mux.HandleFunc("GET /api/v1/site", func(w http.ResponseWriter, _ *http.Request) { replyJSON(w, s.site.Load()) })
	mux.HandleFunc("GET /api/v1/plans/{floor}", s.servePlan)
	mux.HandleFunc("GET /api/v1/tags", s.serveTags)
	mux.HandleFunc("GET /api/v1/links", s.serveLinks)
	mux.HandleFunc("GET /api/v1/stream", s.serveStream)
	if s.env.Metrics != nil {
		mux.Handle("GET /metrics", s.env.Metrics)
	}
	if s.env.Player != nil {
		s.routePlayback(mux)
	}
	if s.env.Editor != nil {
		return s.env.Editor(mux)
	}
	return mux
}

// serveIndex names the API's routes, relative to itself, for someone who is exploring it.
func (s *Server) serveIndex(w http.ResponseWriter, _ *http.Request) {
	routes := []string{"status", "site", "tags", "links?tag=ID", "stream"}
	if s.env.Player != nil {
		routes = append(routes, "playback", "playback/summary")
	}
	replyJSON(w, map[string][]string{"routes": routes})
}

// admit bounds the number of connections, and the memory that each can hold.
func (s *Server) admit(conn net.Conn, state http.ConnState) {
	switch state {
	case http.StateNew:
		if s.connections.Add(1) > maxConnections {
			s.env.Drops.Add(health.DropHTTPTooManyClients, 1)
			conn.Close()
		} else if tcp, ok := conn.(*net.TCPConn); ok {
			_ = tcp.SetWriteBuffer(sendBuffer) // the default still works
		}
	case http.StateClosed, http.StateHijacked:
		s.connections.Add(-1)
	}
}

// Publish shows a report, which must not change afterwards. It waits for no client, and encodes nothing.
func (s *Server) Publish(report *positioning.Report) { s.live.publish(report) }

// Reconfigure shows another site.
func (s *Server) Reconfigure(site option.Site) {
	view := newSiteView(site, s.env.Log)
	view.Setup = s.env.Editor != nil
	s.site.Store(view)
	s.live.wakeAll()
}

// Address is the host and port that it listens on.
func (s *Server) Address() string { return s.listener.Addr().String() }

// Close stops listening and cuts off every client.
func (s *Server) Close() {
	s.http.Close()
	<-s.served
}
