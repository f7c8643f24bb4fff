package sim

import (
	"encoding/base64"
	"fmt"

	"skewd/publish"
)

// warehousePlan draws the demo's walls and racks, in greys that suit a light map and a dark one.
func warehousePlan() *publish.Plan {
	const border = 0.5 // m
	svg := fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%g" height="%g" viewBox="%g %g %g %g"><g transform="scale(1 -1)">`,
		50*(yardEnd+2*border), 50*(hallWidth+2*border), -border, -hallWidth-border, yardEnd+2*border, hallWidth+2*border)
	svg = fmt.Appendf(svg, `<rect width="%g" height="%g" fill="#fafdff"/>`, hallLength, hallWidth)
	for _, rack := range racks {
		for y := rack.From[1]; y < rack.To[1]; y += 1.25 {
			svg = fmt.Appendf(svg, `<rect x="%g" y="%g" width="1" height="1.25" fill="#dde1e7" stroke="#98a1ae" stroke-width=".05"/>`, rack.From[0]-0.5, y)
		}
	}
	svg = appendWalls(appendWalls(svg, partitions, 0.14), outerWalls, 0.26)
	svg = append(svg, "</g></svg>"...)
	return &publish.Plan{
		Image:  "data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg),
		Bounds: [4]float64{-border, -border, yardEnd + border, hallWidth + border},
	}
}

func appendWalls(svg []byte, walls []Wall, thickness float64) []byte {
	svg = fmt.Appendf(svg, `<path stroke="#667080" stroke-linecap="square" stroke-width="%g" d="`, thickness)
	for _, wall := range walls {
		svg = fmt.Appendf(svg, "M%g %gL%g %g", wall.From[0], wall.From[1], wall.To[0], wall.To[1])
	}
	return append(svg, `"/>`...)
}
