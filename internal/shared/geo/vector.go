package geo

import "gonum.org/v1/gonum/spatial/r3"

// Vec reads x, y and z as files and JSON hold them.
func Vec(xyz [3]float64) r3.Vec { return r3.Vec{X: xyz[0], Y: xyz[1], Z: xyz[2]} }

// Array is the inverse of Vec.
func Array(v r3.Vec) [3]float64 { return [3]float64{v.X, v.Y, v.Z} }
