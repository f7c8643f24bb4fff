package web

import (
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"math"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"skewd/internal/shared/broker"
	"skewd/internal/shared/health"
	"skewd/internal/testkit"
	"skewd/positioning"
	"skewd/publish/internal/option"
)

type fixture struct {
	*Server
	drops  health.Drops
	status atomic.Pointer[health.Snapshot]
}

func serve(t *testing.T, change func(*option.Config)) *fixture {
	t.Helper()
	return serveImpatiently(t, testkit.Patience, change)
}

func serveImpatiently(t *testing.T, stallTimeout time.Duration, change func(*option.Config)) *fixture {
	t.Helper()
	cfg := &option.Config{Site: option.Site{Name: "default", Rate: 10}}
	cfg.HTTP.Listen = "127.0.0.1:0"
	if change != nil {
		change(cfg)
	}
	f := &fixture{}
	f.status.Store(&health.Snapshot{})
	env := Env{
		Status: func() health.Snapshot { return *f.status.Load() }, Drops: &f.drops, Log: slog.New(slog.DiscardHandler),
		Metrics: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "up 1") }),
	}
	var err error
	if f.Server, err = start(cfg, env, stallTimeout); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(f.Close)
	return f
}

type answer struct {
	code   int
	header http.Header
	body   string
}

// ask sends a request such as "GET /", with headers written "Name: value".
func (f *fixture) ask(t *testing.T, line string, headers ...string) answer {
	t.Helper()
	method, path, _ := strings.Cut(line, " ")
	request, err := http.NewRequestWithContext(t.Context(), method, "http://"+f.Address()+path, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		if request.Header.Set(name, value); name == "Host" {
			request.Host = value
		}
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return answer{response.StatusCode, response.Header, string(body)}
}

func TestBusyPort(t *testing.T) {
	cfg := &option.Config{Site: option.Site{Name: "default", Rate: 10}}
	cfg.HTTP.Listen = serve(t, nil).Address()
	if _, err := Start(cfg, Env{}); !errors.Is(err, syscall.EADDRINUSE) || !strings.Contains(err.Error(), "http.listen") {
		t.Errorf("got %v, want EADDRINUSE and a remedy", err)
	}
}

func TestRoutesAreReadOnly(t *testing.T) {
	f := serve(t, nil)
	for _, path := range []string{"/", "/healthz", "/metrics", "/api/v1/status", "/api/v1/site", "/api/v1/tags", "/api/v1/links?tag=.."} {
		got := f.ask(t, "GET "+path)
		if got.code != http.StatusOK || strings.HasPrefix(path, "/api") && !json.Valid([]byte(got.body)) {
			t.Errorf("GET %s: %d %s", path, got.code, got.body)
		}
		if !strings.Contains(got.header.Get("Content-Security-Policy"), "default-src 'none'") {
			t.Errorf("GET %s has no content security policy", path)
		}
		if code := f.ask(t, "POST "+path).code; code != http.StatusMethodNotAllowed {
			t.Errorf("POST %s: %d", path, code)
		}
	}
}

func TestHealth(t *testing.T) {
	f := serve(t, nil)
	for _, c := range []struct {
		age, uptime float64
		want        int
	}{{0.1, 100, 200}, {4, 100, 503}, {-1, 0.1, 200}, {-1, 10, 503}} {
		f.status.Store(&health.Snapshot{Uptime: c.uptime, Loop: health.Loop{Age: c.age}})
		if got := f.ask(t, "GET /healthz").code; got != c.want {
			t.Errorf("last tick %g s ago, up %g s: %d, want %d", c.age, c.uptime, got, c.want)
		}
	}
}

func TestWhoMayRead(t *testing.T) {
	open := serve(t, nil)
	insecure := serve(t, func(c *option.Config) { c.HTTP.Insecure = true })
	locked := serve(t, func(c *option.Config) { c.HTTP.Credentials = broker.Credentials{Username: "u", Password: "p"} })
	const right, wrong = "Authorization: Basic dTpw", "Authorization: Basic dTpx"
	for _, c := range []struct {
		server  *fixture
		path    string
		headers []string
		want    int
	}{
		{open, "/api/v1/tags", []string{"Host: LocalHost:1"}, 200},
		{open, "/api/v1/tags", []string{"Host: [::1]:1"}, 200},
		{open, "/api/v1/tags", []string{"Host: other.example"}, 403},
		{open, "/api/v1/tags", []string{"Host: localhost.other.example"}, 403},
		{open, "/api/v1/tags", []string{"Host: gateway.local"}, 403},
		{open, "/api/v1/tags", []string{"Origin: http://" + open.Address()}, 200},
		{open, "/api/v1/tags", []string{"Origin: http://other.example"}, 403},
		{open, "/api/v1/tags", []string{"Origin: null"}, 403},
		{open, "/api/v1/stream", []string{"Sec-Fetch-Site: same-site", "Sec-Fetch-Dest: empty"}, 403},
		{open, "/", []string{"Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: iframe"}, 403},
		{open, "/", []string{"Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: document"}, 200},
		{insecure, "/api/v1/tags", []string{"Host: gateway.local:8080"}, 200},
		{insecure, "/api/v1/tags", []string{"Host: other.example"}, 403},
		{locked, "/", nil, 401},
		{locked, "/metrics", nil, 401},
		{locked, "/api/v1/stream", []string{wrong}, 401},
		{locked, "/api/v1/tags", []string{right, "Host: map.example"}, 200},
		{locked, "/api/v1/tags", []string{right, "Origin: http://other.example"}, 403},
		{locked, "/healthz", nil, 200},
	} {
		got := c.server.ask(t, "GET "+c.path, c.headers...)
		if got.code != c.want || got.header.Get("Access-Control-Allow-Origin") != "" {
			t.Errorf("%s with %q: %d, want %d and no CORS", c.path, c.headers, got.code, c.want)
		}
	}
}

func TestSiteShowsPlansButNoPathsOrSources(t *testing.T) {
	path := filepath.Join(t.TempDir(), "private.png")
	if err := os.WriteFile(path, []byte("pixels"), 0o600); err != nil {
		t.Fatal(err)
	}
	f := serve(t, func(c *option.Config) {
		c.MQTT.Password = "private"
		c.Tags = []string{"private"}
		c.Floors = []positioning.Floor{{Name: "file"}, {Name: "inline", Z: 3}, {Name: "missing", Z: 6}}
		c.Plans = map[string]option.Plan{"missing": {Image: path + ".jpg"}, "file": {Image: path}, "inline": {Image: "data:image/svg+xml;base64,PHN2Zy8+"}}
	})
	if site := f.ask(t, "GET /api/v1/site").body; strings.Contains(site, "private") || !strings.Contains(site, `"z":3,"plan":{"image":"api/v1/plans/1"`) {
		t.Errorf("site is %s", site)
	}
	for floor, want := range map[string]string{"0": "image/png pixels", "1": "image/svg+xml <svg/>"} {
		got := f.ask(t, "GET /api/v1/plans/"+floor)
		if got.header.Get("Content-Type")+" "+got.body != want || !strings.Contains(got.header.Get("Content-Security-Policy"), "sandbox") {
			t.Errorf("plan %s is %v, want %s in a sandbox", floor, got, want)
		}
	}
	for _, floor := range []string{"2", "3", "-1", "x"} {
		if got := f.ask(t, "GET /api/v1/plans/"+floor); got.code != http.StatusNotFound || strings.Contains(got.body, "private") {
			t.Errorf("plan %s: %v", floor, got)
		}
	}
}

func TestTagsAndLinksFollowATagUntilItIsForgotten(t *testing.T) {
	f := serve(t, nil)
	expect := func(path, want string) {
		t.Helper()
		if got := f.ask(t, "GET /api/v1/"+path).body; !strings.Contains(got, want) || !json.Valid([]byte(got)) {
			t.Errorf("%s is %s, want %s in it", path, got, want)
		}
	}
	fixes := []positioning.Fix{{Tag: "a/b", State: positioning.Tracking}}
	links := []positioning.Link{{ID: "A1", Measured: 3.5, Expected: math.NaN()}}
	f.Publish(&positioning.Report{Fixes: fixes, Links: []positioning.TagLinks{{Tag: "a/b", Links: links}}})
	f.Publish(&positioning.Report{Fixes: fixes})
	expect("tags", `{"fixes":[{"tag":"a/b"`)
	expect("links?tag=a%2Fb", `"measured":3.500,"expected":null`)
	f.Publish(&positioning.Report{Changes: []positioning.Status{{Tag: "a/b", State: positioning.Lost, Reason: "silent"}}})
	expect("tags", `{"fixes":[],"untracked":[{"tag":"a/b","state":"lost","reason":"silent"`)
	expect("links?tag=a%2Fb", `"links":[]`)
	f.Publish(&positioning.Report{Changes: []positioning.Status{{Tag: "a/b", State: positioning.Lost, Forgotten: true}}})
	expect("tags", `{"fixes":[],"untracked":[]}`)
}

func TestConnectionsAreBounded(t *testing.T) {
	f := serve(t, nil)
	var conns []net.Conn
	for range maxConnections + 1 {
		conns = append(conns, f.dial(t))
	}
	testkit.Eventually(t, "a refusal", func() bool { return f.drops.Counts()[health.DropHTTPTooManyClients] > 0 })
	for _, conn := range conns {
		conn.Close()
	}
	testkit.Eventually(t, "room again", func() bool { return f.connections.Load() == 0 })
}

func (f *fixture) dial(t *testing.T) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", f.Address())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn
}

func TestIndexAndManualNameTheRoutes(t *testing.T) {
	f := serve(t, nil)
	var index struct{ Routes []string }
	if err := json.Unmarshal([]byte(f.ask(t, "GET /api/v1/").body), &index); err != nil || len(index.Routes) == 0 {
		t.Fatalf("got %v, %v", index, err)
	}
	manual, err := os.ReadFile(filepath.Join(testkit.Root(t), "docs", "map.md"))
	if err != nil {
		t.Fatal(err)
	}
	for _, route := range index.Routes {
		if got := f.ask(t, "HEAD /api/v1/"+route); got.code != http.StatusOK {
			t.Errorf("%s gave %d", route, got.code)
		}
		if !strings.Contains(string(manual), "| `/api/v1/"+route+"` |") {
			t.Errorf("docs/map.md has no row for %s", route)
		}
	}
}
