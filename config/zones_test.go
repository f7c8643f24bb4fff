package config

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"skewd/internal/shared/yamlfile"
	"skewd/publish"
)

func TestZoneAndFloorChecks(t *testing.T) {
	good := func() *Site {
		return &Site{
			Zones: []Zone{
				{Name: "closed", Polygon: [][2]float64{{0, 0}, {4, 0}, {4, 0}, {4, 3}, {0, 0}}, MinZ: new(0.0), MaxZ: new(2.0)},
				{Name: "concave", Polygon: [][2]float64{{0, 0}, {0, 4}, {1, 1}, {4, 0}}, Dwell: new(0.0)},
			},
			Floors: []Floor{{Name: "ground"}, {Name: "first", Z: 3, Plan: &publish.Plan{Image: "Plan.PNG", Bounds: [4]float64{0, 0, 9, 9}}}},
		}
	}
	var none yamlfile.Problems
	if good().checkZones(&none); none.Err() != nil {
		t.Fatalf("a good site was refused: %v", none.Err())
	}
	for _, c := range []struct {
		key, says string
		spoil     func(*Site)
	}{
		{"zones[0]", "no name", func(s *Site) { s.Zones[0].Name = " " }},
		{"zones[1].name", "another zone", func(s *Site) { s.Zones[1].Name = "closed" }},
		{"zones[0].polygon", "2 corners", func(s *Site) { s.Zones[0].Polygon = s.Zones[0].Polygon[:3] }},
		{"zones[0].polygon", "impossible", func(s *Site) { s.Zones[0].Polygon[3][0] = math.NaN() }},
		{"zones[0].polygon", "in a line", func(s *Site) { s.Zones[0].Polygon[3] = [2]float64{9, 0} }},
		{"zones[0].polygon", "crosses", func(s *Site) { s.Zones[0].Polygon = [][2]float64{{0, 0}, {1, 0}, {0, 1}, {1, 1}} }},
		{"zones[0].max_z", "above", func(s *Site) { s.Zones[0].MaxZ = new(0.0) }},
		{"zones[1].dwell", "impossible", func(s *Site) { s.Zones[1].Dwell = new(-1.0) }},
		{"floors[1].z", "ground", func(s *Site) { s.Floors[1].Z = 0 }},
		{"floors[1].level", "ground", func(s *Site) { s.Floors[0].Level, s.Floors[1].Level = 1, 1 }},
		{"floors[1].plan.image", "network", func(s *Site) { s.Floors[1].Plan.Image = "https://plans.example/a.png" }},
		{"floors[1].plan.image", "PNG", func(s *Site) { s.Floors[1].Plan.Image = "plan.pdf" }},
		{"floors[1].plan.image", "PNG", func(s *Site) { s.Floors[1].Plan.Image = "data:text/html;base64,AAAA" }},
		{"floors[1].plan.bounds", "rectangle", func(s *Site) { s.Floors[1].Plan.Bounds = [4]float64{} }},
	} {
		site := good()
		c.spoil(site)
		var p yamlfile.Problems
		site.checkZones(&p)
		if got := fmt.Sprint(p.Err()); !strings.HasPrefix(got, c.key+": ") || !strings.Contains(got, c.says) {
			t.Errorf("got %v, want one problem at %s that says %q", got, c.key, c.says)
		}
	}
}
