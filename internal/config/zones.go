package config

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
	Level int     `json:"level"`
	Z     float64 `json:"z"`
	Plan  *Plan   `json:"plan,omitempty"`
}

// Plan is an image that the map draws under a floor.
type Plan struct {
	Image string `json:"image"`
	// Bounds are the x and y of the image's lower left corner, then of its upper right.
	Bounds [4]float64 `json:"bounds"`
}

func (s *Site) checkZones(*problems) {}
