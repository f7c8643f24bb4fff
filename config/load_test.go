package config

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"skewd/ingest"
	"skewd/internal/shared/yamlfile"
	"skewd/publish"
)

const sample = `site: hall-a
rate: 20
anchors:
  - id: 0012
    position: [0, 0, 2.4]
  - {id: 1E10, position: [8.5, -1, 2.4], offset: 0.1}
origin: {lat: 61.45, lon: 23.86}
sources:
  - name: cart
    driver: dwm1001
    link: /dev/ttyACM0
  - link: udp://127.0.0.1:9000
tags:
  007:
    height: 0.3
mqtt:
  broker: tcp://127.0.0.1:1883
`

func save(t *testing.T, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func mustLoad(t *testing.T, text string, overrides ...string) *Config {
	t.Helper()
	c, err := Load(save(t, t.TempDir(), "site.yaml", text), overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestLoad(t *testing.T) {
	want := Default()
	want.fillDefaults()
	want.Name, want.Rate = "hall-a", 20
	want.Anchors = []Anchor{{ID: "0012", Position: &[3]float64{0, 0, 2.4}}, {ID: "1E10", Position: &[3]float64{8.5, -1, 2.4}, Offset: new(0.1)}}
	want.Origin = &Origin{Lat: 61.45, Lon: 23.86}
	want.Sources = []ingest.Source{
		{Name: "cart", Driver: "dwm1001", Link: "/dev/ttyACM0"},
		{Name: "udp-9000", Driver: "auto", Link: "udp://127.0.0.1:9000"},
	}
	want.Tags = map[string]Tag{"007": {Height: new(0.3)}}
	want.MQTT.Brokers = []string{"tcp://127.0.0.1:1883"}

	replace := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(sample) }
	for name, text := range map[string]string{
		"clean":           sample,
		"BOM and CRLF":    "\uFEFF" + replace("\n", "\r\n"),
		"CR":              replace("\n", "\r"),
		"UTF-16":          "\xFF\xFE" + strings.Join(strings.Split(sample, ""), "\x00") + "\x00",
		"Windows-1252":    "# Halle S\xFCd\n" + sample,
		"tabs":            replace("  ", "\t", "rate: ", "rate:\t"),
		"tabs of four":    replace("    ", "\t"),
		"no-break spaces": replace("  ", "\u00A0\u00A0"),
		"letter case":     replace("site:", "Site:", "anchors", "ANCHORS", "dwm1001", "DWM1001", "udp:", "UDP:"),
		"decimal comma":   replace("0.3", "0,3"),
		"quotes":          replace("0012", `"0012"`, "20\n", "'20'\n", "007", "'007'", "1E10", "!!str 1E10"),
		"document marks":  "%YAML 1.2\n---\n" + sample + "...\n",
		"list of brokers": replace("tcp://127.0.0.1:1883", "[tcp://127.0.0.1:1883]"),
		"aliases":         replace("- id: 0012", "- &first\n    id: 0012", "2.4]\n", "&z 2.4]\n", "{id: 1E10", "{<<: *first, id: 1E10", "2.4],", "*z],"),
		"bare URLs":       replace("- link: udp://127.0.0.1:9000", "- {link: udp://127.0.0.1:9000}") + "http: {listen: 127.0.0.1:8080}",
		"empty sections":  sample + "http:\nzones:\ntag_height:\noutputs:\n",
	} {
		t.Run(name, func(t *testing.T) {
			if diff := cmp.Diff(want, mustLoad(t, text)); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestIDsStayAsTyped(t *testing.T) {
	for _, id := range []string{"0012", "1E10", "0x1F", "1.50", "+5", "1_000", "No", "true", "NULL", ".inf", "12:30", "2025-01-01", "0o7", "a.b", "Süd"} {
		c := mustLoad(t, strings.ReplaceAll("anchors:\n- id: ID\n  position: [0, 0, 0]\n- {id: \"xID\", position: [1, 0, 0]}\ntags:\n  ID: {height: 1}\n", "ID", id))
		if _, known := c.HeightOf(id); c.Anchors[0].ID != id || !known {
			t.Errorf("%s became anchor %q and tags %v", id, c.Anchors[0].ID, c.Tags)
		}
	}
}

func TestAccentsAreComposed(t *testing.T) {
	c := mustLoad(t, "anchors: [{id: Su\u0308d, position: [0, 0, 0]}]\ntags: {Su\u0308d: {height: 1}}\nhttp: {username: u, password: u\u0308}")
	if _, known := c.HeightOf("Süd"); !known || c.Anchors[0].ID != "Süd" || c.HTTP.Password != "u\u0308" {
		t.Errorf("got %+v", c)
	}
}

func TestEmptyFileGivesDefaults(t *testing.T) {
	want, err := Load("")
	if err != nil || want.Gateway == "" {
		t.Fatalf("gateway of %v, %v", want, err)
	}
	for _, text := range []string{"", "\n", "# nothing yet\n", "---\n"} {
		if diff := cmp.Diff(want, mustLoad(t, text)); diff != "" {
			t.Errorf("%q: %s", text, diff)
		}
	}
}

func TestSiteSurvivesJSON(t *testing.T) {
	site := mustLoad(t, sample).Site
	encoded, err := json.Marshal(site)
	if err != nil {
		t.Fatal(err)
	}
	var decoded Site
	if err := json.Unmarshal(encoded, &decoded); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(site, decoded); diff != "" {
		t.Error(diff)
	}
	if diff := cmp.Diff(site, mustLoad(t, string(encoded)).Site); diff != "" {
		t.Errorf("read as YAML: %s", diff)
	}
}

func TestOverrides(t *testing.T) {
	got := mustLoad(t, sample, "rate=5", "tags.a.b.height=1", "tags.007.offset=0.2", "sources.cart.baud=9600", "sources[1].tag=0012",
		"anchors.0012.position.2=3", "anchors.1.offset=", "origin.rotation=90", "mqtt.broker=[tcp://a:1, tcp://b:2]",
		"http.listen=[::1]:80", "http.username=u", "http.password=a #b=c")
	want := mustLoad(t, sample)
	want.Rate, want.Origin.Rotation = 5, 90
	want.Tags = map[string]Tag{"a.b": {Height: new(1.0)}, "007": {Height: new(0.3), Offset: new(0.2)}}
	want.Sources[0].Baud, want.Sources[1].Tag = 9600, "0012"
	want.Anchors[0].Position[2], want.Anchors[1].Offset = 3, nil
	want.MQTT.Brokers = []string{"tcp://a:1", "tcp://b:2"}
	want.HTTP = publish.HTTP{Listen: "[::1]:80", Credentials: publish.Credentials{Username: "u", Password: "a #b=c"}}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestOverrideLeavesCopiesAlone(t *testing.T) {
	original := mustLoad(t, sample).Site
	site := original
	if err := site.Override("tags.007.height=2", "anchors.0.position=[1,2,3]", "mqtt.broker=tcp://a:1"); err != nil {
		t.Fatal(err)
	}
	if err := site.Override("tags.007.height=3", "rate=-1"); err == nil {
		t.Error("took a negative rate")
	}
	if z, _ := site.HeightOf("007"); z != 2 || *site.Anchors[0].Position != [3]float64{1, 2, 3} {
		t.Errorf("got %+v", site)
	}
	if diff := cmp.Diff(mustLoad(t, sample).Site, original); diff != "" {
		t.Error(diff)
	}
}

func TestPathsStartFromTheFile(t *testing.T) {
	dir, state, credentials := t.TempDir(), t.TempDir(), t.TempDir()
	save(t, dir, "anchors.csv", "anchor;x;y;z\n0012;1,5;2;3\n")
	save(t, dir, "secret", "beside\r\n")
	save(t, credentials, "secret", " loaded \n")
	path := save(t, dir, "site.yaml", "anchors: anchors.csv\ncapture: {dir: kept}\nhttp: {username: u, password_file: secret}\n")
	for _, c := range []struct {
		state, credentials, override string
		want                         [3]string
	}{
		{"", "", "rate=1", [3]string{filepath.Join(dir, "kept"), "", "beside"}},
		{"", state, "capture.dir=here", [3]string{"here", "", "beside"}},
		{state, credentials, "rate=1", [3]string{filepath.Join(state, "kept"), state, " loaded "}},
	} {
		t.Setenv("STATE_DIRECTORY", c.state)
		t.Setenv("CREDENTIALS_DIRECTORY", c.credentials)
		loaded, err := Load(path, c.override)
		if err != nil {
			t.Fatal(err)
		}
		if got := [3]string{loaded.Capture.Dir, loaded.State.Dir, string(loaded.HTTP.Password)}; got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
		if diff := cmp.Diff([]Anchor{{ID: "0012", Position: &[3]float64{1.5, 2, 3}}}, loaded.Anchors); diff != "" {
			t.Error(diff)
		}
	}
}

func TestToolsNeedNoBrokerPassword(t *testing.T) {
	path := save(t, t.TempDir(), "site.yaml", sample+"  password_file: absent\nhttp: {username: u, password: p}")
	if site, err := LoadSite(path); err != nil || len(site.Anchors) != 2 {
		t.Errorf("got %v, %v", site.Anchors, err)
	}
	if http, err := LoadHTTP(path); err != nil || http.Password != "p" {
		t.Errorf("got %v, %v", http, err)
	}
}

func TestLoadAnchorsKeepsOffsets(t *testing.T) {
	site := mustLoad(t, sample).Site
	if err := site.LoadAnchors(save(t, t.TempDir(), "a.csv", "anchor,x,y,z\n1E10,1,2,3\n")); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff([]Anchor{{ID: "1E10", Position: &[3]float64{1, 2, 3}, Offset: new(0.1)}}, site.Anchors); diff != "" {
		t.Error(diff)
	}
}

func TestNamingAnOutputSwitchesItOn(t *testing.T) {
	type output struct {
		Rate float64 `json:"rate"`
	}
	for text, want := range map[string]*output{"": nil, "a:": {}, "a: {}": {}, "a: true": {}, "a: off": nil, "a: {rate: 2}": {2}} {
		var file struct {
			Outputs struct {
				A *output `json:"a"`
			} `json:"outputs"`
		}
		d, err := yamlfile.Decode(save(t, t.TempDir(), "f.yaml", "outputs:\n  "+text), &file)
		if err == nil {
			err = d.Err()
		}
		if err != nil || !cmp.Equal(file.Outputs.A, want) {
			t.Errorf("%q gave %v, %v", text, file.Outputs.A, err)
		}
	}
}

func TestInlineListsKeepTheirColons(t *testing.T) {
	c, err := Parse("site.yaml", "mqtt: {broker: [tcp://127.0.0.1:1883, localhost:1884]}\n"+
		"outputs: {omlox: {tags: [a:b, 00:1A:2B, 1:2]}}\nsources: [link: mqtt]\nfloors:\n  - name: a\n  - name:\n      b\n    z: 3\n")
	if err != nil {
		t.Fatal(err)
	}
	got := []any{c.MQTT.Brokers, c.Outputs.Omlox.Tags, c.Sources[0].Link, c.Floors[0].Name}
	if diff := cmp.Diff([]any{[]string{"tcp://127.0.0.1:1883", "localhost:1884"}, []string{"a:b", "00:1A:2B", "1:2"}, "mqtt", "a"}, got); diff != "" {
		t.Error(diff)
	}
}
