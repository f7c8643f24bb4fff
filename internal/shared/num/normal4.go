package num

// Normal4 is the normal equations A x = b of a least-squares problem in four unknowns: a position and a common bias.
type Normal4 struct {
	A [4][4]float64
	B [4]float64
}

// Add takes one row of the Jacobian, its weight, and its pull: the weight times the residual, or a robust loss's slope.
func (n *Normal4) Add(row *[4]float64, weight, pull float64) {
	for i, r := range row {
		n.B[i] += pull * r
		for j := range i + 1 {
			n.A[i][j] += weight * r * row[j]
		}
	}
}

// Prior pulls one unknown towards a step with the given precision.
func (n *Normal4) Prior(i int, step, precision float64) {
	n.A[i][i] += precision
	n.B[i] += precision * step
}

// Factor replaces A, which must be positive definite, by its factors L D Lᵀ.
func (n *Normal4) Factor() {
	for i := range n.A {
		for j := range i + 1 {
			for k := range j {
				n.A[i][j] -= n.A[i][k] * n.A[j][k] * n.A[k][k]
			}
			if j < i {
				n.A[i][j] /= n.A[j][j]
			}
		}
	}
}

// Solve returns A⁻¹x, after Factor.
func (n *Normal4) Solve(x [4]float64) [4]float64 {
	a := &n.A
	x[1] -= a[1][0] * x[0]
	x[2] -= a[2][0]*x[0] + a[2][1]*x[1]
	x[3] = (x[3] - a[3][0]*x[0] - a[3][1]*x[1] - a[3][2]*x[2]) / a[3][3]
	x[2] = x[2]/a[2][2] - a[3][2]*x[3]
	x[1] = x[1]/a[1][1] - a[2][1]*x[2] - a[3][1]*x[3]
	x[0] = x[0]/a[0][0] - a[1][0]*x[1] - a[2][0]*x[2] - a[3][0]*x[3]
	return x
}

// Dot4 is the inner product.
func Dot4(a, b *[4]float64) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] + a[3]*b[3] }
