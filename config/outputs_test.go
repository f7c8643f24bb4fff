package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"skewd/internal/shared/broker"
)

func TestParseBroker(t *testing.T) {
	for text, want := range map[string]string{
		"tcp://host:1884": "tcp://host:1884", "host": "tcp://host:1883", "MQTTS://host/": "mqtts://host:8883",
		"tls://me:secret@[::1]": "tls://[::1]:8883", "wss://host/mqtt?token=secret": "wss://host:443",
		"http://host": "", "tcp://": "", "tcp://host:0": "", "tcp://host:70000": "",
		"tcp://me:secret/x@host": "", "tcp://me:12/secret@host": "", "ws://me:12#secret@host": "", "tcp://me:secret%zz@host": "",
	} {
		got, err := broker.ParseURL(text)
		if err != nil && (want != "" || strings.Contains(err.Error(), "secret")) || err == nil && got.String() != want {
			t.Errorf("%s: got %v, %v; want %q", text, got, err, want)
		}
	}
}

func TestBrokerAndOutputSettings(t *testing.T) {
	for text, want := range map[string]string{
		`mqtt: {broker: "tcp://me:secret@host", ca_file: site.yaml}`:   "tcp://host:1883 is not encrypted",
		`mqtt: {broker: ["tls://a", "tcp://b"], key_file: k}`:          "mqtt.broker[1]: tcp://b:1883 is not encrypted",
		`mqtt: {broker: "tls://a", ca_file: site.yaml}`:                "holds no certificate",
		`mqtt: {broker: "tls://a", cert_file: site.yaml}`:              "needs both",
		`mqtt: {ca_file: site.yaml}`:                                   "the embedded broker has no TLS",
		`mqtt: {broker: a, password: secret}`:                          "without a user name",
		`mqtt: {listen: "0.0.0.0:1883"}`:                               "open to the network",
		`mqtt: {listen: "0.0.0.0:1883", username: me}`:                 "needs a password",
		`mqtt: {listen: "0.0.0.0:1883", username: me, password: pass}`: "",
		`mqtt: {listen: "0.0.0.0:1883", insecure: true}`:               "",

		`outputs: {home_assistant: {rate: 2, tags: cart}, omlox: {}}`:   "",
		`outputs: {nmea: false, mavlink: Off, ros: false}`:              "",
		`outputs: {nmea: true}`:                                         "needs a list",
		`outputs: {home_assistant: {prefix: "ha/#"}}`:                   "cannot begin a topic",
		`outputs: {owntracks: {rate: 2}}`:                               "outputs.owntracks.rate: 2 is impossible",
		`outputs: {omlox: {rate: 0}}`:                                   "outputs.omlox.rate: 0 is impossible",
		`outputs: {omlox: {crs: "EPSG:3067"}}`:                          "is unknown",
		`outputs: {dwm: {ids: {a: 1e10, b: 0012}}}`:                     "",
		`outputs: {dwm: {ids: {a: cart}}}`:                              "not a node ID",
		`outputs: {dwm: {ids: {a: 1a2b, b: DW1A2B}}}`:                   "has the same ID",
		`outputs: {nmea: [{tag: a, listen: ":10110"}]}`:                 "open to the network",
		`outputs: {nmea: [{tag: a, listen: ":10110", insecure: true}]}`: "",
		`outputs: {mavlink: [{tag: a, link: "udp://127.0.0.1:14550"}, {tag: b, link: /dev/ttyAMA0, baud: 57600}]}`: "",
		`outputs: {mavlink: [{tag: a, link: "tcp://127.0.0.1:5760"}]}`:                                             "not a link to an autopilot",
		`outputs: {mavlink: [{tag: a, link: "udp://:14550"}]}`:                                                     "not a link to an autopilot",
		`outputs: {mavlink: [{tag: a, link: /dev/a, system: 256}]}`:                                                "system: 256",
		`outputs: {mavlink: [{tag: a, link: /dev/a}, {tag: b, link: /dev/a}]}`:                                     "the same link",
		"sources: [{link: /dev/a}]\noutputs: {mavlink: [{tag: a, link: /dev/a}]}":                                  "a source reads this port",
		`outputs: {ros: {bridge: "ws://127.0.0.1:9090", tags: [a]}}`:                                               "",
		`outputs: {ros: {bridge: "ws://me:secret@127.0.0.1:9090"}}`:                                                "not rosbridge's address",
		`outputs: {ros: {}}`:                                           "bridge",
		"mqtt: {forward: true}\noutputs: {omlox: {}}":                  "move the outputs to the solver",
		"mqtt: {forward: true}\nsources: [{name: others, link: mqtt}]": "forward its own messages",
	} {
		path := filepath.Join(t.TempDir(), "site.yaml")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := Load(path)
		if (err == nil) != (want == "") || err != nil && (!strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret")) {
			t.Errorf("%s\ngot %v\nwant %q", text, err, want)
		}
	}
}
