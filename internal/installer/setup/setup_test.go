package setup

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"skewd/config"
	"skewd/internal/shared/yamlfile"
	"skewd/internal/testkit"
)

const hall = `# The hall.
site: hall
rate: 5 # slow, to spare the broker
anchors:
  - {id: A, position: [0, 0, 2.4]} # by the door
  - {id: B, position: [8, 0, 2.4]}
mqtt: {username: me, password: hunter2}
`

// rig is a running editor, and its page.
type rig struct {
	*Editor
	t   *testing.T
	url string
}

// open edits a file with the given text, or none.
func open(t *testing.T, text string, adjust ...func(*Options)) *rig {
	t.Helper()
	var out testkit.Log
	options := Options{
		Path: filepath.Join(t.TempDir(), "site.yaml"), HTTPListen: "127.0.0.1:0", MQTTListen: "127.0.0.1:0",
		Log: slog.New(slog.DiscardHandler), Out: &out, Attached: func() (_, _ []string) { return nil, nil },
	}
	if text != "" {
		write(t, options.Path, text)
	}
	for _, f := range adjust {
		f(&options)
	}
	editor, err := Open(options)
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- editor.Run(ctx) }()
	t.Cleanup(func() {
		if stop(); <-ended != nil {
			t.Error("it did not start")
		}
	})
	address := regexp.MustCompile(`http://\S+`)
	testkit.Eventually(t, "the page's address", func() bool { return address.MatchString(out.String()) })
	return &rig{editor, t, address.FindString(out.String())}
}

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

// read returns a file beside the configuration, or nothing.
func (r *rig) read(name string) string {
	data, _ := os.ReadFile(filepath.Join(filepath.Dir(r.Path), name))
	return string(data)
}

type answer struct {
	code   int
	header http.Header
	body   string
}

// send makes a request, with headers as names and values by turns.
func send(t *testing.T, client *http.Client, method, url string, body []byte, headers ...string) answer {
	t.Helper()
	request, _ := http.NewRequest(method, url, bytes.NewReader(body))
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := client.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	data, _ := io.ReadAll(response.Body)
	return answer{response.StatusCode, response.Header, string(data)}
}

func (r *rig) get(path string) answer {
	return send(r.t, http.DefaultClient, "GET", r.url+"api/v1/"+path, nil)
}

func (r *rig) state() (s state) {
	_ = json.Unmarshal([]byte(r.get("setup").body), &s)
	return s
}

func (r *rig) post(command string, asked request) (s state) {
	if asked.Revision == 0 {
		asked.Revision = r.state().Revision
	}
	body, _ := json.Marshal(asked)
	_ = json.Unmarshal([]byte(send(r.t, http.DefaultClient, "POST", r.url+"api/v1/setup/"+command, body, "Content-Type", "application/json").body), &s)
	return s
}

// set replaces the draft's keys by those of a JSON object.
func (r *rig) set(keys string) state {
	r.t.Helper()
	d := r.state().Draft
	if err := json.Unmarshal([]byte(keys), &d); err != nil {
		r.t.Fatal(err)
	}
	return r.post("draft", request{Draft: d})
}

func (r *rig) mustSave() *config.Config {
	r.t.Helper()
	s := r.post("save", request{})
	cfg, err := config.Load(r.Path)
	if s.Error != "" || s.Unsaved || err != nil {
		r.t.Fatalf("%+v, %v", s, err)
	}
	return cfg
}

func (r *rig) upload(data []byte) (code int, name string) {
	got := send(r.t, http.DefaultClient, "POST", r.url+"api/v1/setup/plans", data, "Content-Type", "application/octet-stream")
	var uploaded struct{ Image string }
	_ = json.Unmarshal([]byte(got.body), &uploaded)
	return got.code, uploaded.Image
}

const movedA = `{"anchors": [{"id": "A", "position": [1, 0, 2.4]}, {"id": "B", "position": [8, 0, 2.4]}]}`

func TestSaveKeepsCommentsOtherKeysAndABackup(t *testing.T) {
	for _, end := range []string{"\n", "\r\n"} {
		text := strings.ReplaceAll(hall, "\n", end)
		r := open(t, text)
		original := r.state().Draft
		if r.set(movedA); r.read("site.yaml") != text {
			t.Error("an edit was written before the save")
		}
		r.mustSave()
		if got := r.read("site.yaml"); got != strings.Replace(text, "[0, 0,", "[1, 0,", 1) || r.read("site.yaml.bak") != text {
			t.Errorf("saved\n%s\nwith the backup\n%s", got, r.read("site.yaml.bak"))
		}
		r.post("draft", request{Draft: original})
		if r.mustSave(); r.read("site.yaml") != text {
			t.Errorf("undone, it is\n%s", r.read("site.yaml"))
		}
	}
}

func TestSaveReplacesTheFileInOneStep(t *testing.T) {
	target := filepath.Join(t.TempDir(), "kept.yaml")
	write(t, target, hall)
	r := open(t, "", func(o *Options) {
		if err := os.Symlink(target, o.Path); err != nil {
			t.Fatal(err)
		}
	})
	reader, err := os.Open(target)
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	r.set(movedA)
	r.mustSave()
	if seen, _ := io.ReadAll(reader); string(seen) != hall {
		t.Errorf("a reader that had the file open saw\n%s", seen)
	}
	for _, path := range []string{target, r.Path + backupSuffix} {
		if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
			t.Errorf("%s: %v, %v", path, info, err)
		}
	}
	if link, _ := os.Readlink(r.Path); link != target {
		t.Error("the link was replaced")
	}
}

func TestSaveThatFailsLosesNothing(t *testing.T) {
	r := open(t, hall)
	if err := os.Mkdir(r.Path+backupSuffix, 0o700); err != nil {
		t.Fatal(err)
	}
	r.set(movedA)
	if s := r.post("save", request{}); s.Error == "" || !s.Unsaved || r.read("site.yaml") != hall {
		t.Errorf("%+v", s)
	}
	_ = os.Remove(r.Path + backupSuffix)
	if cfg := r.mustSave(); cfg.Anchors[0].Position[0] != 1 {
		t.Error("the edit is gone")
	}
}

func TestInvalidEditIsKeptExplainedAndNotSaved(t *testing.T) {
	r := open(t, hall)
	r.set(`{"tag_height": "1 m", "zones": [{"name": "Bow", "polygon": [[0, 0], [1, 1], [1, 0], [0, 1]]}]}`)
	s := r.post("save", request{})
	want := []yamlfile.Fault{{Key: "tag_height", Message: "no unit"}, {Key: "zones[0].polygon", Message: "crosses"}}
	if len(s.Faults) != len(want) || s.Error == "" || s.Draft["tag_height"] != "1 m" || r.read("site.yaml") != hall {
		t.Fatalf("%+v", s)
	}
	for i, fault := range s.Faults {
		if fault.Key != want[i].Key || !strings.Contains(fault.Message, want[i].Message) {
			t.Errorf("%+v", fault)
		}
	}
	if strings.Contains(r.get("site").body, "Bow") {
		t.Error("the tracker took it up")
	}
}

func TestFileThatChangedMeanwhileIsMergedOnlyWhenAsked(t *testing.T) {
	r := open(t, hall)
	r.set(movedA)
	theirs := hall + "tag_height: 0.5 # from a colleague\n"
	write(t, r.Path, theirs)
	if s := r.post("save", request{}); !s.Changed || r.read("site.yaml") != theirs {
		t.Fatalf("%+v", s)
	}
	r.post("merge", request{})
	if r.mustSave(); r.read("site.yaml") != strings.Replace(theirs, "[0, 0,", "[1, 0,", 1) {
		t.Errorf("merged to\n%s", r.read("site.yaml"))
	}
}

func TestPageThatMissedAnEditCannotOverwriteIt(t *testing.T) {
	r := open(t, hall)
	stale := r.state()
	r.set(`{"tag_height": 1}`)
	if s := r.post("draft", request{Revision: stale.Revision, Draft: stale.Draft}); s.Error == "" || s.Draft["tag_height"] != 1.0 {
		t.Errorf("%+v", s)
	}
}

func TestNamesStayTextAndOtherKeysCannotBeSet(t *testing.T) {
	r := open(t, hall)
	const name = `0012", rate: 1} #: <b>&x *x`
	quoted, _ := json.Marshal(name)
	r.set(strings.ReplaceAll(`{"site": N, "tags": {N: {"name": N}}, "zones": [{"name": N, "polygon": [[0, 0], [1, 0], [1, 1]]}],
		"rate": 1, "mqtt": {"username": "me", "insecure": true}}`, "N", string(quoted)))
	if cfg := r.mustSave(); cfg.Name != name || cfg.Tags[name].Name != name || cfg.Zones[0].Name != name || cfg.Rate != 5 || cfg.MQTT.Insecure {
		t.Errorf("saved as\n%s", r.read("site.yaml"))
	}
}

func TestPasswordsStayOutOfThePageAndANewOneOutOfTheFile(t *testing.T) {
	r := open(t, hall)
	if strings.Contains(r.get("setup").body, "hunter2") {
		t.Error("the page is given the password")
	}
	r.post("save", request{Password: "s3cret #"})
	info, err := os.Stat(filepath.Join(filepath.Dir(r.Path), passwordFile))
	if cfg := r.mustSave(); cfg.MQTT.Password != "s3cret #" || strings.Contains(r.read("site.yaml"), "s3cret") || err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("%v, %v with\n%s", info, err, r.read("site.yaml"))
	}
}

func TestAnchorsFromATableMoveIntoTheFileOnlyWhenEdited(t *testing.T) {
	const table = "anchor,x,y,z\nA,0,0,2.4\nB,8,0,2.4\n"
	r := open(t, "anchors: anchors.csv\n", func(o *Options) { write(t, filepath.Join(filepath.Dir(o.Path), "anchors.csv"), table) })
	r.set(`{"tag_height": 1}`)
	if r.mustSave(); !strings.Contains(r.read("site.yaml"), "anchors.csv") {
		t.Error("the table is no longer used")
	}
	r.set(movedA)
	if cfg := r.mustSave(); len(cfg.Anchors) != 2 || cfg.Anchors[0].Position[0] != 1 || r.read("anchors.csv") != table {
		t.Errorf("saved as\n%s", r.read("site.yaml"))
	}
}

func TestOutputsStartWithTheSaveOrSayWhyNot(t *testing.T) {
	r := open(t, hall)
	busy, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	if s := r.set(`{"outputs": {"nmea": [{"tag": "cart", "listen": "` + busy.Addr().String() + `"}]}}`); len(s.Faults) > 0 {
		t.Fatalf("the output was started before the save: %+v", s.Faults)
	}
	if s := r.post("save", request{}); !strings.Contains(s.Error, "cannot start") || send(t, http.DefaultClient, "GET", r.url+"healthz", nil).code != http.StatusOK {
		t.Errorf("%+v", s)
	}
	busy.Close()
	r.mustSave()
	testkit.WaitForListener(t, busy.Addr().String())
}

func TestUploads(t *testing.T) {
	r := open(t, hall)
	const svg = `<?xml version="1.0"?><!-- A plan. --><svg xmlns="http://www.w3.org/2000/svg"><script>document.title = "ran"</script></svg>`
	for data, want := range map[string]int{
		svg + strings.Repeat(" ", maxUpload): http.StatusRequestEntityTooLarge, "%PDF-1.7": http.StatusUnprocessableEntity,
		"<html><svg></svg></html>": http.StatusUnprocessableEntity, "\x89PNG\r\n\x1a\n": http.StatusOK, "\xff\xd8\xff": http.StatusOK,
	} {
		if code, _ := r.upload([]byte(data)); code != want {
			t.Errorf("%.20q gave %d", data, code)
		}
	}
	_, name := r.upload([]byte(svg))
	if got := r.get("setup/plans/" + name); got.body != svg || !strings.HasSuffix(got.header.Get("Content-Security-Policy"), "sandbox") {
		t.Errorf("%+v", got)
	}
	if r.get("setup/plans/site.yaml").code != http.StatusNotFound || r.read(name) != "" {
		t.Error("a file that is no plan is served, or an upload is stored before the save")
	}
	r.set(`{"floors": [{"name": "Ground", "plan": {"image": "` + name + `", "bounds": [0, 0, 8, 6], "rotation": 30}}]}`)
	r.mustSave()
	if files, _ := os.ReadDir(filepath.Dir(r.Path)); r.read(name) != svg || len(files) != 3 {
		t.Errorf("the folder has %v", files)
	}
}

func TestNoOtherOriginWrites(t *testing.T) {
	r := open(t, hall)
	body, _ := json.Marshal(request{Revision: r.set(movedA).Revision})
	for path, mediaType := range map[string]string{"draft": "application/json", "save": "application/json", "merge": "application/json", "plans": "application/octet-stream"} {
		for _, headers := range [][]string{
			{"Origin", "http://other.example"},
			{"Sec-Fetch-Site", "same-site", "Sec-Fetch-Dest", "document"},
			{"Host", "other.example", "Origin", "http://other.example"},
			{"Content-Type", "text/plain"},
		} {
			got := send(t, http.DefaultClient, "POST", r.url+"api/v1/setup/"+path, body, append([]string{"Content-Type", mediaType}, headers...)...)
			if got.code != http.StatusForbidden && got.code != http.StatusUnsupportedMediaType {
				t.Errorf("%s with %q gave %d", path, headers, got.code)
			}
		}
	}
	if r.read("site.yaml") != hall {
		t.Error("the file was written")
	}
}

func TestPageStaysOnLoopbackThoughTheMapIsOpen(t *testing.T) {
	r := open(t, "http: {listen: \"0.0.0.0:0\", insecure: true}\n", func(o *Options) { o.HTTPListen = "" })
	if !strings.HasPrefix(r.url, "http://127.0.0.1:") {
		t.Errorf("it is at %s", r.url)
	}
}

func TestTokenAdmitsOneBrowser(t *testing.T) {
	for address, locked := range map[string]bool{"127.0.0.1:80": false, "localhost:80": false, "[::1]:80": false, ":80": true, "0.0.0.0:80": true, "pi.local:80": true} {
		if newGate(address, io.Discard).locked != locked {
			t.Errorf("%s should be locked: %v", address, locked)
		}
	}
	var out testkit.Log
	g := newGate(":8080", &out)
	server := httptest.NewServer(g.guard(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})))
	defer server.Close()
	browser := func() *http.Client {
		jar, _ := cookiejar.New(nil)
		return &http.Client{Jar: jar}
	}
	phone, laptop := browser(), browser()
	expect := func(client *http.Client, method, url string, want int) {
		t.Helper()
		if got := send(t, client, method, url, nil); got.code != want {
			t.Errorf("%s %s gave %d", method, url, got.code)
		}
	}
	latest := func() string {
		printed := regexp.MustCompile(`http://\S+`).FindAllString(out.String(), -1)
		return printed[len(printed)-1]
	}
	expect(phone, "GET", server.URL+"/?token=", http.StatusForbidden)
	g.invite(server.Listener.Addr().String())
	first := latest()
	expect(phone, "GET", first+"X", http.StatusForbidden)
	expect(phone, "POST", server.URL, http.StatusForbidden)
	expect(phone, "GET", first, http.StatusOK)
	expect(phone, "POST", server.URL, http.StatusOK)
	expect(laptop, "GET", first, http.StatusForbidden)
	expect(laptop, "GET", latest(), http.StatusOK)
	expect(phone, "GET", first, http.StatusOK)
}

func TestLockedPageShowsNothingWithoutTheToken(t *testing.T) {
	r := open(t, hall)
	r.gate.locked = true // as beyond loopback, where no test listens
	for _, path := range []string{"setup", "site", "setup/plans/x"} {
		if got := r.get(path); got.code != http.StatusForbidden {
			t.Errorf("%s gave %d", path, got.code)
		}
	}
}

func TestPackagedFileKeepsEveryLine(t *testing.T) {
	packaged, err := os.ReadFile(filepath.Join(testkit.Root(t), "systemd", "site.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	r := open(t, string(packaged), func(o *Options) { o.Links = []string{testkit.NewPort(t).Path} })
	r.set(movedA)
	cfg, rest := r.mustSave(), r.read("site.yaml")
	for line := range strings.Lines(string(packaged)) {
		var kept bool
		if _, rest, kept = strings.Cut(rest, line); !kept || len(cfg.Sources) != 2 || len(cfg.Anchors) != 2 {
			t.Fatalf("at %q of\n%s", line, r.read("site.yaml"))
		}
	}
}

func TestDemoRanges(t *testing.T) {
	r := open(t, "", func(o *Options) { o.Demo = true })
	testkit.Eventually(t, "ranges", func() bool { return len(r.state().Devices[demoSource].Readings) >= 4 })
	if plan := r.get("setup/plans/" + r.state().Sample); !strings.Contains(plan.body, ">1012<") {
		t.Errorf("its plan is %+v", plan)
	}
}

func TestAttachedDeviceIsFoundAndItsUnknownTextGetsAPattern(t *testing.T) {
	port := testkit.NewPort(t)
	port.Serve(func(time.Duration, []byte) []byte {
		return []byte("beacon B7 is 3.25 m away\r\nbeacon B8 is 4.50 m away\r\n")
	})
	r := open(t, "", func(o *Options) { o.Attached = func() (_, _ []string) { return []string{port.Path}, nil } })
	var heard deviceView
	testkit.Eventually(t, "a pattern", func() bool { heard = r.state().Devices["device"]; return heard.Pattern != "" })
	source, _ := json.Marshal(draft{"name": "cart", "link": port.Path, "pattern": heard.Pattern, "unit": heard.Unit})
	r.set(`{"sources": [` + string(source) + `]}`)
	testkit.Eventually(t, "ranges", func() bool { heard = r.state().Devices["cart"]; return len(heard.Readings) == 2 })
	if got := heard.Readings[0]; got.Tag != "cart" || got.Anchor != "B7" || *got.Metres != 3.25 || len(r.state().Ports) > 0 {
		t.Errorf("%+v", got)
	}
	if s := r.set(`{"sources": []}`); len(s.Ports) != 1 {
		t.Errorf("the port is not on offer: %+v", s)
	}
}

func TestDemoWritesIntoNoRealSite(t *testing.T) {
	path := filepath.Join(t.TempDir(), "site.yaml")
	write(t, path, hall)
	if _, err := Open(Options{Path: path, Demo: true}); err == nil {
		t.Error("it was opened")
	}
}
