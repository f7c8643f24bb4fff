package sim

import (
	"fmt"
	"strings"

	"skewd/internal/shared/yamlfile"
	"skewd/positioning/obs"
)

// farthest bounds every length in a scene, in metres.
const farthest = 1e6

// LoadScene reads a scene from YAML. Noise that the file leaves out is TypicalNoise's.
func LoadScene(path string) (Scene, error) {
	scene := Scene{Noise: TypicalNoise()}
	d, err := yamlfile.Decode(path, &scene)
	if err != nil {
		return scene, err
	}
	scene.check(d.Addf)
	return scene, d.Err()
}

// refuse records a problem at a key.
type refuse func(key, format string, args ...any)

func (addf refuse) within(key string, value, low, high float64) {
	if !(value >= low && value <= high) {
		addf(key, "%g is impossible; give a value from %g to %g", value, low, high)
	}
}

func (addf refuse) lengths(key string, metres ...float64) {
	for _, length := range metres {
		addf.within(key, length, -farthest, farthest)
	}
}

// radio checks what anchors and tags have in common.
func (addf refuse) radio(key, id string, offset *float64, taken map[string]bool) {
	if strings.TrimSpace(id) == "" || len(id) > obs.MaxID {
		addf(key+".id", "give an ID of 1 to %d bytes", obs.MaxID)
	} else if taken[id] {
		addf(key+".id", "%q is listed twice; give each its own ID", id)
	}
	taken[id] = true
	if offset != nil {
		addf.lengths(key+".offset", *offset)
	}
}

func (s *Scene) check(addf refuse) {
	if len(s.Anchors) == 0 || len(s.Anchors) > obs.MaxAnchors {
		addf("anchors", "list from 1 to %d, each as {id: A1, position: [0, 0, 2.5]}", obs.MaxAnchors)
	}
	if len(s.Tags) == 0 || len(s.Tags) > obs.MaxTags {
		addf("tags", "list from 1 to %d, each as {id: cart, path: [{at: [1, 1, 1]}, {at: [5, 1, 1]}]}", obs.MaxTags)
	}
	anchors, tags := map[string]bool{}, map[string]bool{}
	for i, anchor := range s.Anchors {
		if anchor.Position == nil {
			addf(fmt.Sprintf("anchors[%d].position", i), "is missing; give where the anchor really is")
		}
		key := fmt.Sprintf("anchors[%d]", i)
		addf.radio(key, anchor.ID, anchor.Offset, anchors)
		addf.lengths(key+".position", anchor.Position[:]...)
	}
	for i, tag := range s.Tags {
		key := fmt.Sprintf("tags[%d]", i)
		addf.radio(key, tag.ID, tag.Offset, tags)
		tag.check(addf, key)
	}
	for i, wall := range s.Walls {
		key := fmt.Sprintf("walls[%d]", i)
		addf.lengths(key, wall.From[0], wall.From[1], wall.To[0], wall.To[1], wall.Top)
		addf.within(key+".excess", wall.Excess, 0, farthest)
		addf.within(key+".loss", wall.Loss, 0, 1)
	}
	addf.within("reach", s.Reach, 0, farthest)
	s.Noise.check(addf)
}

func (t *Tag) check(addf refuse, key string) {
	if t.Speed != 0 {
		addf.within(key+".speed", t.Speed, 0.001, 100)
	}
	if t.Rate != 0 {
		addf.within(key+".rate", t.Rate, 0.001, 10_000)
	}
	addf.within(key+".nearest", float64(t.Nearest), 0, obs.MaxRangesPerRound)
	if len(t.Path) == 0 {
		addf(key+".path", "give at least one waypoint, as {at: [1, 1, 1]}")
	}
	for i, waypoint := range t.Path {
		key := fmt.Sprintf("%s.path[%d]", key, i)
		addf.lengths(key+".at", waypoint.At[:]...)
		addf.within(key+".pause", waypoint.Pause, 0, 1e7)
	}
}

func (n *Noise) check(addf refuse) {
	addf.within("noise.sigma", n.Sigma, 0, 100)
	addf.within("noise.skew", n.Skew, 0, 100)
	addf.within("noise.bias", n.Bias, 0, 100)
	addf.within("noise.drift", n.Drift, 0, 100)
	addf.within("noise.memory", n.Memory, 0, 1e7)
	addf.within("noise.outliers", n.Outliers, 0, 1)
	addf.within("noise.loss", n.Loss, 0, 1)
}
