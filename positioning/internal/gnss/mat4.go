package gnss

// vec4 and mat4 span a snapshot's four unknowns. At this size gonum spends most of its time allocating and checking.
type (
	vec4 [4]float64
	mat4 [4]vec4
)

func (v *vec4) dot(u *vec4) float64 { return v[0]*u[0] + v[1]*u[1] + v[2]*u[2] + v[3]*u[3] }

func (v *vec4) addScaled(scale float64, u *vec4) {
	for i := range v {
		v[i] += scale * u[i]
	}
}

func (m *mat4) times(v *vec4) vec4 { return vec4{m[0].dot(v), m[1].dot(v), m[2].dot(v), m[3].dot(v)} }

// invert is Gauss-Jordan elimination in place. It reports false unless m is positive definite, beyond rounding.
func (m *mat4) invert() bool {
	rounding := 1e-15 * (m[0][0] + m[1][1] + m[2][2] + m[3][3])
	for k := range m {
		pivot := m[k][k]
		if !(pivot > rounding) {
			return false
		}
		m[k][k] = 1
		for j := range m {
			m[k][j] /= pivot
		}
		for i := range m {
			if factor := m[i][k]; i != k {
				m[i][k] = 0
				m[i].addScaled(-factor, &m[k])
			}
		}
	}
	return true
}
