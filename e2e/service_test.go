package e2e

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"skewd/internal/shared/health"
	"skewd/internal/testkit"
)

const embeddedYAML = "mqtt: {listen: \"127.0.0.1:0\"}\n"

func (s *service) rewrite(yaml string) {
	s.t.Helper()
	if err := os.WriteFile(s.config, []byte(yaml), 0o600); err != nil {
		s.t.Fatal(err)
	}
}

func TestReloadKeepsTracksAndSurvivesABadFile(t *testing.T) {
	t.Parallel()
	yaml := roomYAML + embeddedYAML + newCart(t).yaml()
	s := runService(t, yaml)
	client := testkit.Subscribe(t, s.brokerURL, "skewd/#")
	waitForCart(t, client, 2, 3)

	s.rewrite(yaml + "zoens: []\n")
	s.signal(syscall.SIGHUP)
	s.waitHealth("the refusal to show", func(h health.Snapshot) bool {
		return len(h.Problems) == 1 && strings.Contains(h.Problems[0], "zoens")
	})
	s.waitFor(t, "the old settings keep running")
	waitForCart(t, client, 2, 3)

	s.rewrite(yaml + "rate: 5\ntags: {cart: {height: 1.05}}\nzones: [{name: west, polygon: [[0, 0], [4, 0], [4, 6], [0, 6]]}]\n")
	s.signal(syscall.SIGHUP)
	client.WaitLatest(cartPositions, func(payload string) bool {
		fix := readFix(t, payload)
		return fix.Z == 1.05 && len(fix.Zones) == 1
	})
	if problems := s.health().Problems; len(problems) != 1 || !strings.HasSuffix(problems[0], "changes to: rate") {
		t.Errorf("problems: %q", problems)
	}
	if n := strings.Count(s.output(), "tag found"); n != 1 {
		t.Errorf("the track started %d times", n)
	}
}

func TestSystemdIsToldOfReadinessLifeAndStopping(t *testing.T) {
	t.Parallel()
	dir, err := os.MkdirTemp("", "notify") // t.TempDir can be too long for a socket's name
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(dir)
	socket, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: filepath.Join(dir, "socket")})
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	next := func() string {
		buffer := make([]byte, 256)
		_ = socket.SetReadDeadline(time.Now().Add(testkit.Patience))
		n, err := socket.Read(buffer)
		if err != nil {
			t.Fatal(err)
		}
		return string(buffer[:n])
	}
	s := runService(t, roomYAML+embeddedYAML, "NOTIFY_SOCKET="+socket.LocalAddr().String(), "WATCHDOG_USEC=800000")
	for _, want := range []string{"READY=1", "WATCHDOG=1", "WATCHDOG=1"} {
		if got := next(); got != want {
			t.Fatalf("got %s, want %s", got, want)
		}
	}
	s.signal(syscall.SIGTERM)
	for got := next(); got != "STOPPING=1"; got = next() {
		if got != "WATCHDOG=1" {
			t.Fatalf("got %s", got)
		}
	}
}

func TestStopDoesNotWaitForAFrozenBroker(t *testing.T) {
	t.Parallel()
	broker := testkit.StartMosquitto(t)
	s := runService(t, roomYAML+brokerYAML(broker.URL)+newCart(t).yaml()+"capture: {dir: captures}\nstate: {dir: state}\n")
	waitForCart(t, testkit.Subscribe(t, broker.URL, "skewd/#"), 2, 3)
	broker.Freeze()
	asked := time.Now()
	s.stop(t)
	t.Logf("stopped in %.2f s", time.Since(asked).Seconds())
	if _, err := os.Stat(filepath.Join(s.dir(), "state", "state.json")); err != nil {
		t.Error(err)
	}
}

func TestLearningSurvivesARestartAndADamagedFileIsSetAside(t *testing.T) {
	t.Parallel()
	cart, stateDir := newCart(t), t.TempDir()
	yaml, env := roomYAML+embeddedYAML+cart.yaml(), "STATE_DIRECTORY="+stateDir
	s := runService(t, yaml, env)
	untaught := s.health().Noise
	s.waitHealth("something to be learned", func(h health.Snapshot) bool { return h.Noise != untaught })
	s.stop(t)
	cart.quiet.Store(true)

	s = runService(t, yaml, env)
	s.waitHealth("the learning to be back", func(h health.Snapshot) bool { return h.Noise != untaught })
	s.stop(t)

	if err := os.Truncate(filepath.Join(stateDir, "state.json"), 30); err != nil {
		t.Fatal(err)
	}
	s = runService(t, yaml, env)
	if _, err := os.Stat(filepath.Join(stateDir, "state.json.damaged")); err != nil || s.health().Noise != untaught {
		t.Errorf("%v; noise %+v", err, s.health().Noise)
	}
}

func TestStatusMetricsAndHealth(t *testing.T) {
	t.Parallel()
	s := runService(t, roomYAML+embeddedYAML+newCart(t).yaml()+"  - {name: absent, link: "+filepath.Join(t.TempDir(), "ttyUSB9")+"}\n")
	s.waitHealth("a fix", func(h health.Snapshot) bool {
		return h.Tags.Tracking == 1 && h.Broker.Connected && h.Sources[1].Problem != ""
	})
	if status, _ := s.get("/healthz"); status != http.StatusOK {
		t.Errorf("/healthz: %d", status)
	}
	_, metrics := s.get("/metrics")
	for _, want := range []string{
		"skewd_tick_seconds_bucket", "skewd_tick_overruns_total", "skewd_filter_iterations_total", "skewd_broker_connected 1",
		`skewd_source_connected{source="cart"} 1`, `skewd_source_connected{source="absent"} 0`, `skewd_anchor_age_seconds{anchor="A003"}`,
	} {
		if !strings.Contains(metrics, want) {
			t.Errorf("/metrics lacks %s", want)
		}
	}
	manual, err := os.ReadFile("../docs/operating.md")
	for line := range strings.Lines(metrics) {
		if name, ours := strings.CutPrefix(line, "# TYPE skewd_"); ours && !strings.Contains(string(manual), "`skewd_"+strings.Fields(name)[0]+"`") {
			t.Errorf("the manual lacks skewd_%s (%v)", strings.Fields(name)[0], err)
		}
	}
	text := mustSkewd(t, "status", s.mapURL)
	for _, want := range []string{"room on gw", "(embedded), connected", "ttyUSB9: ", "A004"} {
		if !strings.Contains(text, want) {
			t.Errorf("status lacks %q:\n%s", want, text)
		}
	}
	s.stop(t)
	if got := skewd(t, "status", s.mapURL); got.exit != 1 || !strings.Contains(got.stderr, "no daemon answers") {
		t.Errorf("with the daemon stopped: %+v", got)
	}
}

func TestSecretsStayOutOfLogsCapturesAndReplies(t *testing.T) {
	t.Parallel()
	const secret = "correct-horse"
	credentials, address := filepath.Dir(writeFile(t, "mqtt", secret+"\n")), testkit.FreeAddress(t)
	yaml := strings.Replace(roomYAML, `{listen: "127.0.0.1:0"}`, fmt.Sprintf("{listen: %q, username: me, password: %s}", address, secret), 1) +
		"mqtt: {listen: \"127.0.0.1:0\", username: me, password_file: mqtt}\ncapture: {dir: out}\nstate: {dir: out}\n" + newCart(t).yaml()
	s := runService(t, yaml, "CREDENTIALS_DIRECTORY="+credentials)
	withPassword := func(url string) string { return strings.Replace(url, "//", "//me:"+secret+"@", 1) }
	client := testkit.Subscribe(t, withPassword(s.brokerURL), "skewd/#")
	waitForCart(t, client, 2, 3)
	if status, _ := s.get("/api/v1/tags"); status != http.StatusUnauthorized {
		t.Errorf("with no password: %d", status)
	}
	s.mapURL = withPassword(s.mapURL)
	seen := mustSkewd(t, "status", "--json", "-c", s.config)
	for _, path := range []string{"/api/v1/status", "/api/v1/site", "/api/v1/tags", "/metrics"} {
		status, body := s.get(path)
		if seen += body; status != http.StatusOK {
			t.Errorf("%s: %d", path, status)
		}
	}
	s.rewrite(strings.Replace(yaml, "password: "+secret, "password: ["+secret, 1))
	s.signal(syscall.SIGHUP)
	s.waitFor(t, "refused")
	_, status := s.get("/api/v1/status")
	s.stop(t)
	messages, _ := json.Marshal(client.Messages(""))
	seen += status + s.output() + string(messages)
	files, _ := filepath.Glob(filepath.Join(s.dir(), "out", "*"))
	for _, file := range files {
		data, _ := os.ReadFile(file)
		seen += string(data)
	}
	if at := strings.Index(seen, secret); at >= 0 || len(files) != 2 {
		t.Errorf("files %v; the secret shows after %q", files, seen[max(at-200, 0):max(at, 0)])
	}
}

func TestBusyBrokerPortSaysWhatToDo(t *testing.T) {
	t.Parallel()
	busy, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer busy.Close()
	got := skewd(t, "run", "-c", writeFile(t, "site.yaml", roomYAML+fmt.Sprintf("mqtt: {listen: %q}\n", busy.Addr())))
	if got.exit != 1 || !strings.Contains(got.stderr, "mqtt.broker") {
		t.Errorf("%+v", got)
	}
}
