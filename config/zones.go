package config

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/yamlfile"
	"skewd/publish"
)

const (
	maxCorners   = 1000
	maxZoneReach = 1e7   // m from the origin
	maxDwell     = 86400 // s
)

// Zone is a prism whose entries and exits are reported.
type Zone struct {
	Name    string       `json:"name"`
	Polygon [][2]float64 `json:"polygon"`
	// MinZ and MaxZ bound the zone's height; each is open when absent.
	MinZ *float64 `json:"min_z,omitempty"`
	MaxZ *float64 `json:"max_z,omitempty"`
	// Dwell is how long a tag must be across the edge before it counts, in seconds.
	Dwell *float64 `json:"dwell,omitempty"`
}

// Floor is a storey, from its Z up to the next floor's.
type Floor struct {
	Name string `json:"name"`
	// Level is the storey's number, with 0 for the ground.
	Level int           `json:"level"`
	Z     float64       `json:"z"`
	Plan  *publish.Plan `json:"plan,omitempty"`
}

// sortedFloors returns the floors from the lowest up. If none has a level, it numbers them from the one nearest to z = 0.
func (s *Site) sortedFloors() []Floor {
	floors := slices.SortedFunc(slices.Values(s.Floors), func(a, b Floor) int { return cmp.Compare(a.Z, b.Z) })
	if s.floorsNumbered() {
		return floors
	}
	ground := 0
	for i := range floors {
		if math.Abs(floors[i].Z) < math.Abs(floors[ground].Z) {
			ground = i
		}
	}
	for i := range floors {
		floors[i].Level = i - ground
	}
	return floors
}

func (s *Site) floorsNumbered() bool {
	return slices.ContainsFunc(s.Floors, func(f Floor) bool { return f.Level != 0 })
}

func (s *Site) checkZones(p *yamlfile.Problems) {
	names := map[string]bool{}
	for i, zone := range s.Zones {
		key := fmt.Sprintf("zones[%d]", i)
		checkPlaceName(p, key, "zone", zone.Name, names)
		zone.checkPolygon(p, key+".polygon")
		if zone.MinZ != nil {
			p.Within(key+".min_z", *zone.MinZ, -maxZoneReach, maxZoneReach, "m")
		}
		if zone.MaxZ != nil {
			p.Within(key+".max_z", *zone.MaxZ, -maxZoneReach, maxZoneReach, "m")
		}
		if zone.MinZ != nil && zone.MaxZ != nil && *zone.MinZ >= *zone.MaxZ {
			p.Addf(key+".max_z", "%g is not above min_z; give a value above %g", *zone.MaxZ, *zone.MinZ)
		}
		if zone.Dwell != nil {
			p.Within(key+".dwell", *zone.Dwell, 0, maxDwell, "s")
		}
	}
	s.checkFloors(p)
}

func checkPlaceName(p *yamlfile.Problems, key, kind, name string, taken map[string]bool) {
	switch {
	case strings.TrimSpace(name) == "":
		p.Addf(key, "the %s has no name; add one", kind)
	case taken[name]:
		p.Addf(key+".name", "another %s is named %q; give each its own name", kind, name)
	}
	taken[name] = true
}

func (z *Zone) checkPolygon(p *yamlfile.Problems, key string) {
	corners := geo.Corners(z.Polygon)
	if len(corners) < 3 || len(corners) > maxCorners {
		p.Addf(key, "the polygon has %d corners; give from 3 to %d, such as [[0, 0], [4, 0], [4, 3]]", len(corners), maxCorners)
		return
	}
	for _, corner := range corners {
		if !(math.Hypot(corner[0], corner[1]) <= maxZoneReach) {
			p.Addf(key, "the corner %v is impossible; give x and y in metres", corner)
			return
		}
	}
	for i, a := range corners {
		b := corners[(i+1)%len(corners)]
		for j := i + 2; j < len(corners); j++ {
			c, d := corners[j], corners[(j+1)%len(corners)]
			if geo.Turn(a, b, c)*geo.Turn(a, b, d) < 0 && geo.Turn(c, d, a)*geo.Turn(c, d, b) < 0 {
				p.Addf(key, "the edge from %v to %v crosses the edge from %v to %v; list the corners in order around the zone", a, b, c, d)
				return
			}
		}
	}
	if geo.Area(z.Polygon) < 1e-6 {
		p.Addf(key, "the corners are all in a line; give a polygon that encloses an area")
	}
}

func (s *Site) checkFloors(p *yamlfile.Problems) {
	names := map[string]bool{}
	numbered := s.floorsNumbered()
	for i, floor := range s.Floors {
		key := fmt.Sprintf("floors[%d]", i)
		checkPlaceName(p, key, "floor", floor.Name, names)
		p.Within(key+".z", floor.Z, -maxZoneReach, maxZoneReach, "m")
		for _, other := range s.Floors[:i] {
			if other.Z == floor.Z {
				p.Addf(key+".z", "the floor %q is at %g m too; give each floor the z of its own surface", other.Name, other.Z)
			} else if numbered && other.Level == floor.Level {
				p.Addf(key+".level", "the floor %q is level %d too; give each floor its own level, since one left out is 0", other.Name, other.Level)
			}
		}
		if floor.Plan != nil {
			checkPlan(p, floor.Plan, key+".plan")
		}
	}
}

func checkPlan(found *yamlfile.Problems, p *publish.Plan, key string) {
	if strings.Contains(p.Image, "://") {
		found.Addf(key+".image", "the map fetches nothing from the network; save the image and give its path")
	} else if p.MediaType() == "" {
		found.Addf(key+".image", "not an image that the map shows; give the path of a PNG, JPEG, GIF, WebP or SVG file")
	}
	found.Within(key+".rotation", p.Rotation, -360, 360, "degrees")
	width, height := p.Bounds[2]-p.Bounds[0], p.Bounds[3]-p.Bounds[1]
	if !(width > 0 && height > 0 && width+height <= maxZoneReach) {
		found.Addf(key+".bounds", "%v is no rectangle; give the image's [left, bottom, right, top] in metres", p.Bounds)
	}
}
