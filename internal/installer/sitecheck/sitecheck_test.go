package sitecheck

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
)

func anchors(coordinates ...float64) string {
	var entries []string
	for c := range slices.Chunk(coordinates, 3) {
		entries = append(entries, fmt.Sprintf("{id: A%d, position: [%g, %g, %g]}", len(entries), c[0], c[1], c[2]))
	}
	return "anchors=[" + strings.Join(entries, ", ") + "]"
}

func load(t *testing.T, overrides ...string) *config.Config {
	t.Helper()
	sound := []string{anchors(0, 0, 2.5, 8, 0, 2.5, 8, 6, 2.5, 0, 6, 2.5), "tag_height=1", "sources=[{link: /dev/ttyACM0}]"}
	c, err := config.Load("", append(sound, overrides...)...)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestSoundSitesGetNoWarning(t *testing.T) {
	for _, overrides := range [][]string{
		nil,
		{"tag_height=", "tags.cart.height=0.3", "sources.0.tag=cart"},
		{"tag_height=", anchors(0, 0, 0.3, 8, 0, 2.8, 8, 6, 0.3, 0, 6, 2.8)},
		{anchors(500000, 6e6, 142, 500020, 6e6, 142, 500020, 6000015, 142, 500000, 6000015, 142), "tag_height=140"},
		{"floors=[{name: b, z: 3, level: 1}, {name: a}, {name: c, z: -3, level: -1}]"},
		{"anchors=", "sources.0.driver=ubx", "outputs.owntracks="},
		{"anchors=", "mqtt.forward=true", "mqtt.broker=tcp://solver"},
	} {
		if got := Ranging.Warnings(load(t, overrides...)); got != nil {
			t.Errorf("%q gave %q", overrides, got)
		}
	}
}

func TestEachWeaknessGetsOneWarning(t *testing.T) {
	for want, overrides := range map[string][]string{
		"no sources":                   {"sources="},
		`"b" is level 0, but is above`: {"floors=[{name: a, level: 5}, {name: b, z: 3}]"},
		"no anchors":                   {"anchors="},
		"too few anchors":              {anchors(0, 0, 2, 5, 0, 2)},
		"only 3 anchors":               {anchors(0, 0, 2, 8, 0, 2, 4, 6, 2)},
		"all in a line":                {anchors(0, 0, 2, 3, 3.1, 0, 6, 6, 2, 9, 9, 3)},
		"A1 and A3 share a position":   {anchors(0, 0, 2, 8, 0, 2, 4, 6, 2, 8, 0, 2)},
		"look like centimetres":        {anchors(0, 0, 2, 800, 0, 2, 800, 600, 2, 0, 600, 2)},
		"within 100 m of A2":           {anchors(0, 0, 2, 8, 0, 2, 825, 6, 2, 0, 6, 2)},
		"tag_height is 120 m":          {"tag_height=120"},
		"all level":                    {"tag_height="},
		"more than 3 times in x":       {anchors(0, 0, 2, 60, 0, 2, 60, 2, 2, 0, 2, 2)},
		"more than 5 times in z":       {"tag_height=", anchors(0, 0, 2, 40, 0, 2.8, 40, 30, 2, 0, 30, 2.8)},
		`in zone "yard"`:               {"zones=[{name: yard, polygon: [[40, 0], [50, 0], [50, 9]]}, {name: in, polygon: [[1, 1], [5, 1], [5, 5]]}]"},
		"the site has 2":               {"anchors=[{id: a}, {id: b, position: [0, 0, 2]}]"},
		"can trade places":             {"sources=[{link: /dev/ttyUSB0}, {link: /dev/ttyUSB1}]"},
		"outputs.owntracks must know":  {"outputs.owntracks="},
		"differ only in letter case":   {"anchors.A1.id=a0"},
		"not among the anchors":        {"sources.0.anchor=B"},
		"spell them alike":             {"sources.0.tag=Cart", "tags.cart.height=1"},
		"whose tag is ttyACM0":         {"tags.ttyacm0.height=1"},
		"unusual baud 11520":           {"sources.0.baud=11520"},
		"axes may be swapped":          {anchors(0, 2, 0, 8, 2, 0, 8, 2, 6, 0, 2, 6)},
		"cannot be shown":              {"floors=[{name: ground, plan: {image: absent.png, bounds: [0, 0, 8, 6]}}]"},
	} {
		if got := Ranging.Warnings(load(t, overrides...)); len(got) != 1 || !strings.Contains(got[0], want) {
			t.Errorf("got %q, want %s", got, want)
		}
	}
}

// Six anchors along the axes give Σ u uᵀ = 2I.
func TestDilution(t *testing.T) {
	c := coverage{anchors: []r3.Vec{{X: 5}, {X: -3}, {Y: 2}, {Y: -9}, {Z: 4}, {Z: -1}}}
	if got := c.dilutionAt(r3.Vec{}); math.Abs(got.horizontal-1) > 1e-5 || math.Abs(got.vertical-math.Sqrt(0.5)) > 1e-5 {
		t.Errorf("got %+v", got)
	}
}

// Without the anchor at −z, the mean of u is z/5, and Σ u uᵀ has 1 − 1/5 in z.
func TestDilutionOfTimeDifferences(t *testing.T) {
	c := coverage{anchors: []r3.Vec{{X: 5}, {X: -3}, {Y: 2}, {Y: -9}, {Z: 4}}, method: TDoA}
	if got := c.dilutionAt(r3.Vec{}); math.Abs(got.horizontal-1) > 1e-5 || math.Abs(got.vertical-math.Sqrt(1.25)) > 1e-5 {
		t.Errorf("got %+v", got)
	}
}

func TestTimeDifferencesAskMoreOfALayout(t *testing.T) {
	if got := TDoA.Warnings(load(t)); got != nil {
		t.Errorf("a sound site gave %q", got)
	}
	for want, overrides := range map[string][]string{
		`in zone "porch"`:       {"zones=[{name: porch, polygon: [[11, 2], [13, 2], [13, 5]]}]"},
		"only 4 anchors":        {"tag_height=", anchors(0, 0, 0.3, 8, 0, 2.8, 8, 6, 0.3, 0, 6, 2.8)},
		"time differences need": {"tag_height=", anchors(0, 0, 0.3, 8, 0, 2.8, 8, 6, 0.3)},
		"cannot place":          {"anchors=[{id: A}, {id: B}, {id: C}, {id: D}]"},
	} {
		c := load(t, overrides...)
		if got := strings.Join(TDoA.Warnings(c), "\n"); !strings.Contains(got, want) || strings.Contains(strings.Join(Ranging.Warnings(c), "\n"), want) {
			t.Errorf("got %q, want %s, and that only of time differences", got, want)
		}
	}
}

func TestSummaryHasNoSecret(t *testing.T) {
	var text strings.Builder
	if err := Ranging.Summarise(&text, load(t, "mqtt.broker=tcp://u:SECRET@broker", "outputs.omlox=", "outputs.ros.bridge=ws://robot:9090", "sources.0.link=/absent/ttyACM0")); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"4 over 8.0 m by 6.0 m", "ttyACM0: driver auto", "tcp://broker:1883", "omlox, ros", "ttyACM0 (not there now)"} {
		if !strings.Contains(text.String(), want) || strings.Contains(text.String(), "SECRET") {
			t.Errorf("want %q and no secret in:\n%s", want, &text)
		}
	}
}
