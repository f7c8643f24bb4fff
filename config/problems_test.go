package config

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// refusal returns the error for a file, with the file's folder taken out.
func refusal(t *testing.T, text string, overrides ...string) string {
	t.Helper()
	dir := t.TempDir()
	save(t, dir, "twice.csv", "anchor,x,y,z\nA,0,0,0\nA,1,1,1\n")
	_, err := Load(save(t, dir, "site.yaml", text), overrides...)
	if err == nil {
		return ""
	}
	return strings.ReplaceAll(err.Error(), dir+"/", "")
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct{ text, want string }{
		{"site: a\nanchros: []", `2: unknown key "anchros"; did you mean "anchors"?`},
		{"anchors:\n- id: A\n  posittion: [0, 0, 0]", `3: anchors[0]: unknown key "posittion"; did you mean "position"?`},
		{"mqtt:\nbroker: tcp://h:1", `2: unknown key "broker"; it belongs under mqtt`},
		{"mqtt.broker: tcp://h:1", `1: unknown key "mqtt.broker"; write each part`},
		{"capture: {quota: 3}", `1: capture: unknown key "quota"; the keys here are dir, max_mb`},
		{"capture: {dir=x}", "1: capture: put a colon and a space after dir"},
		{"rate: 1\nRate: 2", "2: rate: is already on line 1"},
		{"tags:\n  a: {}\n  a: {}", "3: tags.a: is already on line 2"},
		{"anchors:\n- {id: A, position: [0, 0, 0]}\n- {id: A, position: [1, 0, 0]}", `3: anchors[1].id: duplicate anchor "A"`},
		{"anchors:\n- {id: A, position: [0, 0, 1], height: 2}", "2: anchors[0].height: is for an anchor with no position"},
		{"anchors:\n- {id: A, position: [0, 0]}", "2: anchors[0].position: needs 3 numbers"},
		{"anchors:\n- {id: A, position: [0, 0, 2,4]}", "2: anchors[0].position: needs 3 numbers in [ ], with commas between them; write decimals with a point"},
		{"anchors:\n- {id: A, position: [0, .nan, 2]}", "2: anchors[0].position[1]: needs a number"},
		{"anchors:\n  A: [0, 0, 0]", "1: anchors: needs a list"},
		{"anchors: twice.csv", `1: anchors: twice.csv:3: anchor "A" is already on line 2`},
		{"anchors: absent.csv", "1: anchors: open absent.csv: no such file"},
		{"tags: {a: {height: 0,3}}", "1: tags.a: a comma between { } starts another key"},
		{"tags: [a]", "1: tags: needs an ID"},
		{"\nrate: 10 Hz", "2: rate: needs a number"},
		{"capture:\n  max_mb: 1,024", "2: capture.max_mb: needs a number"},
		{"rate: 0", "1: rate: 0 is impossible"},
		{"origin: {lat: 61}", "1: origin.lon: is missing"},
		{"origin:\n  lon: 0\n  lat: 91", "3: origin.lat: 91 is impossible"},
		{"gnss: row", `1: gnss: "row" is unknown; did you mean "raw"?`},
		{"sources:\n- {link: mqtt, driver: dwm1000x1}", `2: sources[0].driver: "dwm1000x1" is unknown; did you mean "dwm1001"?`},
		{"sources:\n- {name: a}", "2: sources[0].link: is missing"},
		{"sources:\n- link: ttyACM0", `2: sources[0].link: "ttyACM0" is not a link`},
		{"sources:\n- link: tcp://host", `2: sources[0].link: "host" is not an address`},
		{"sources:\n- link: udp://:9000", "2: sources[0].link: :9000 is open to the network"},
		{"sources:\n- link: udp://localhost:90000", `2: sources[0].link: "localhost:90000" is not an address`},
		{"sources:\n- {link: mqtt, baud: 9600}", "2: sources[0]: baud, dtr and rts are for a serial device"},
		{"sources:\n- {link: /dev/a, baud: 96}", "2: sources[0].baud: 96 is impossible"},
		{"sources:\n- {link: /dev/a, dtr: maybe}", "2: sources[0].dtr: needs true or false"},
		{"sources:\n- link: /dev/a\n- link: /dev/a", `3: sources[1].link: the source "a" has the same link`},
		{"sources:\n- {name: a, link: /dev/a}\n- {name: a, link: /dev/b}", `3: sources[1].name: another source is named "a"`},
		{"http:\n  listen: 0.0.0.0:8080", "2: http.listen: 0.0.0.0:8080 is open to the network"},
		{"http:\n  listen: ''", `2: http.listen: "" is not an address`},
		{"site: “hall”", "1: site: needs straight quotes"},
		{"http:\n  username: u", "2: http.username: has no password"},
		{"http:\n  username: u\n  password: #1", "3: http.password: is empty"},
		{"http:\n  username: u\n  password_file: absent", "3: http.password_file: cannot be read (no such file"},
		{"site: a\n  rate: 3", "1: this is not valid YAML"},
		{"site: a\ngateway: \"b\n", "2: a quote is not closed"},
		{"site: a\nanchors: [\n", "2: a list in [ ] is not closed"},
		{"site: a\n---\nrate: 1", "3: a second document"},
		{"anchor,x,y,z\nA,0,0,0", "1: this is a table"},
		{"just words", "1: needs keys"},
		{"anchors:\n- {id: A, position: [0, 0, 0], z: 2}", `2: anchors[0]: unknown key "z"; write position: [x, y, z]`},
		{"sources:\n- port: /dev/a", `2: sources[0]: unknown key "port"; write link: `},
		{"mqtt: {host: h}", `1: mqtt: unknown key "host"; write broker: `},
		{"origin: {latitude: 1, lon: 2}", `1: origin: unknown key "latitude"; did you mean "lat"?`},
		{"anchors: twcie.csv", "1: anchors: open twcie.csv: no such file or directory; did you mean twice.csv?"},
	} {
		if got := refusal(t, c.text); !strings.HasPrefix(got, "site.yaml:"+c.want) {
			t.Errorf("%s\n got: %s\nwant: site.yaml:%s", c.text, got, c.want)
		}
	}
}

func TestAnImpossibleRowOfAnchorsIsReportedByLine(t *testing.T) {
	path := save(t, t.TempDir(), "far.csv", "anchor,x,y,z\nA,0,0,0\n\nB,1e12,0,0\n")
	if got := refusal(t, "anchors: "+path); !strings.HasPrefix(got, path+":4: ") {
		t.Errorf("got %s", got)
	}
}

func TestGuardedListenersAreAllowed(t *testing.T) {
	mustLoad(t, "http: {listen: ':8080', insecure: true}\nsources: [{link: 'udp://:9000', insecure: true}]")
	mustLoad(t, "http: {listen: ':8080', username: u, password: p}")
}

func TestOneRunReportsEveryProblem(t *testing.T) {
	got := refusal(t, "rate: 0\nsight: a\ntag_height: low\n", "gnss=none")
	lines := strings.Split(got, "\n")
	want := []string{"the configuration has 4 problems", "site.yaml:1: rate", "site.yaml:2: unknown", "site.yaml:3: tag_height", "command line: gnss"}
	for i := range want {
		if len(lines) != len(want) || !strings.HasPrefix(lines[i], want[i]) {
			t.Fatalf("got %s", got)
		}
	}
}

func TestRefusedOverrides(t *testing.T) {
	for override, want := range map[string]string{
		"rate":               "command line: write key=value",
		"rat=1":              `command line: unknown key "rat"; did you mean "rate"?`,
		"rate.x=1":           "command line: rate: has no keys under it",
		"sources.2.baud=300": `command line: sources: has no entry "2"`,
	} {
		if got := refusal(t, sample, override); !strings.HasPrefix(got, want) {
			t.Errorf("%s: got %s", override, got)
		}
	}
}

func TestNoErrorQuotesASecret(t *testing.T) {
	for _, text := range []string{
		"mqtt: tcp://user:SECRET@host:1883",
		"mqtt: {broker: 'htp://user:SECRET@host'}",
		"mqtt: {broker: 'tcp://user:SECRET@ho st:x'}",
		"mqtt:\n  - tcp://user:SECRET@host",
		"mqtt: {tcp://user:SECRET@host}",
		"mqtt: {pasword: SECRET}",
		"mqtt: {password:SECRET}",
		"mqtt: {password SECRET}",
		"mqtt: {password=SECRET}",
		"mqtt: {username: u, password: a,SECRET}",
		"mqtt:\n  password: *SECRET",
		"mqtt:\n  password: !SECRET",
		"mqtt:\n  password: &SECRET",
		"mqtt:\n  password: @SECRET",
		"mqtt:\n  password: [SECRET",
		"mqtt:\n  password: {SECRET}",
		"mqtt:\n  password: \"SECRET",
		"mqtt:\n  password: SECRET: x",
		"mqtt:\n  password: SECRET\n username: u",
		"mqtt:\n  password: SECRET\n  password: SECRET",
		"mqtt:\n  insecure: true\n    password SECRET",
		"mqtt:\n  password_file: SECRET",
		"http:\n  listen: user:SECRET@host:80",
		"http:\n  listen: host\n    password SECRET",
		"sources: [{link: 'tcp://user:SECRET@host:1'}]",
		"sources: [{link: 'mqtt://user:SECRET@host:1'}]",
		"sources: [{link: 'udp://SECRET@host:1'}]",
		"sources: [{link: 'tcp://SECRET@host:1'}, {link: 'tcp://SECRET@host:1'}]",
	} {
		if got := refusal(t, text+"\nrate: 0"); got == "" || strings.Contains(got, "SECRET") {
			t.Errorf("%s\ngot: %s", text, got)
		}
	}
	if got := refusal(t, "", "mqtt.password:SECRET", "mqtt.password:SECRET=", "mqtt=SECRET"); got == "" || strings.Contains(got, "SECRET") {
		t.Errorf("overrides gave: %s", got)
	}
	c := mustLoad(t, "http: {username: u, password: SECRET}")
	if printed := fmt.Sprintf("%v %+v %#v", c, c, c); strings.Contains(printed, "SECRET") {
		t.Errorf("printed as %s", printed)
	}
}

// TestSlipsOfTheHand damages a good file at random, which must never crash the loader or give a problem no place.
func TestSlipsOfTheHand(t *testing.T) {
	const typed = " \n\t:,-[]{}\"'#&*!|>?%<=.0a\\"
	random := rand.New(rand.NewPCG(1, 2))
	dir := t.TempDir()
	for range 3000 {
		text := []byte(sample)
		for range 1 + random.IntN(6) {
			at := random.IntN(len(text))
			text = slices.Replace(text, at, at+random.IntN(2), typed[random.IntN(len(typed))])
		}
		if _, err := Load(save(t, dir, "site.yaml", string(text))); err != nil && !strings.Contains(err.Error(), "site.yaml:") {
			t.Fatalf("%s\ngave %v", text, err)
		}
	}
}
