package sim

import (
	"fmt"
	"math/rand/v2"

	"skewd/config"
)

// Hall is an open floor with a grid of anchors, spacing metres apart and by turns 2.5 and 3.5 m high,
// and tags that wander over it at a height of 1 m. Anchors are named A0, A1, … and tags T0, T1, ….
// The layout depends on the arguments alone.
func Hall(columns, rows int, spacing float64, tags int) Scene {
	scene := Scene{Noise: TypicalNoise()}
	for i := range columns * rows {
		column, row := i%columns, i/columns
		position := [3]float64{float64(column) * spacing, float64(row) * spacing, 2.5 + float64((column+row)%2)}
		scene.Anchors = append(scene.Anchors, config.Anchor{ID: fmt.Sprint("A", i), Position: &position})
	}
	random := rand.New(rand.NewPCG(1, 1))
	inside := func(anchors int) float64 { return float64(anchors-1) * spacing * (0.05 + 0.9*random.Float64()) }
	for i := range tags {
		tag := Tag{ID: fmt.Sprint("T", i), Speed: 0.6 + random.Float64()}
		for range 8 {
			pause := max(0, 12*random.Float64()-6)
			tag.Path = append(tag.Path, Waypoint{At: [3]float64{inside(columns), inside(rows), 1}, Pause: pause})
		}
		scene.Tags = append(scene.Tags, tag)
	}
	return scene
}
