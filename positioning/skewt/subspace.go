package skewt

import "math"

// subspace is the normal distribution on which the iterations run. It does what Normal does, but its
// vectors are so short that a plain loop would spend more on counting than on arithmetic. So it
// keeps them in fours, padded with zeros, and holds the whole of the covariance.
type subspace struct {
	mean       []quad
	covariance []quad // 4·len(mean) lines of len(mean) quads
}

type quad [4]float64

func (q *quad) dot(r *quad) float64 { return (q[0]*r[0] + q[1]*r[1]) + (q[2]*r[2] + q[3]*r[3]) }

func (q *quad) addScaled(scale float64, r *quad) {
	q[0] += scale * r[0]
	q[1] += scale * r[1]
	q[2] += scale * r[2]
	q[3] += scale * r[3]
}

// quadRow holds the nonzero quads of a vector, by rising index.
type quadRow []quadTerm

type quadTerm struct {
	index  int
	values quad
}

func (c quadRow) dot(x []quad) (sum float64) {
	for i := range c {
		sum += c[i].values.dot(&x[c[i].index])
	}
	return sum
}

// appendElement adds an element to the row that starts at c[start], beyond those that it has.
func appendElement(c quadRow, start, index int, value float64) quadRow {
	if len(c) == start || c[len(c)-1].index != index/4 {
		c = append(c, quadTerm{index: index / 4})
	}
	c[len(c)-1].values[index%4] = value
	return c
}

// reset gives s n dimensions, and all zeros.
func (s *subspace) reset(n int) {
	width := (n + 3) / 4
	s.mean, s.covariance = resized(s.mean, width), resized(s.covariance, 4*width*width)
	clear(s.mean)
	clear(s.covariance)
}

func (s *subspace) set(from *subspace) {
	s.mean, s.covariance = append(s.mean[:0], from.mean...), append(s.covariance[:0], from.covariance...)
}

func (s *subspace) setCovariance(i, j int, value float64) {
	s.covariance[i*len(s.mean)+j/4][j%4], s.covariance[j*len(s.mean)+i/4][i%4] = value, value
}

// times returns one quad of P c.
func (s *subspace) times(c quadRow, at int) (g0, g1, g2, g3 float64) {
	width := len(s.mean)
	for i := range c {
		values, P := &c[i].values, s.covariance[4*at*width+c[i].index:]
		g3 += values.dot(&P[3*width])
		g2 += values.dot(&P[2*width])
		g1 += values.dot(&P[width])
		g0 += values.dot(&P[0])
	}
	return g0, g1, g2, g3
}

// varianceOf returns cᵀP c.
func (s *subspace) varianceOf(c quadRow) (sum float64) {
	for i := range c {
		var g quad
		g[0], g[1], g[2], g[3] = s.times(c, c[i].index)
		sum += c[i].values.dot(&g)
	}
	return math.Abs(sum)
}

// absorb is Normal's. It leaves P c in g and returns the step taken along it.
func (s *subspace) absorb(g []quad, c quadRow, y, tau, eta float64) (gain, shrink float64) {
	for i := range g {
		g[i][0], g[i][1], g[i][2], g[i][3] = s.times(c, i)
	}
	gain, shrink = kalmanStep(y-c.dot(s.mean), c.dot(g), tau, eta)
	width := len(g)
	for i := range g {
		s.mean[i].addScaled(gain, &g[i])
		g0, g1, g2, g3 := -shrink*g[i][0], -shrink*g[i][1], -shrink*g[i][2], -shrink*g[i][3]
		for j := range g {
			P, gj := s.covariance[4*i*width+j:], &g[j]
			P[3*width].addScaled(g3, gj)
			P[2*width].addScaled(g2, gj)
			P[width].addScaled(g1, gj)
			P[0].addScaled(g0, gj)
		}
	}
	return gain, shrink
}
