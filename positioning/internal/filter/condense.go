package filter

import (
	"gonum.org/v1/gonum/floats"

	"skewd/internal/shared/num"
)

// condenser replaces many factors on few states, such as thirty satellites', by as few as say the same.
// With δ the seen states less x₀, the factors' product is exp(−δᵀΛδ/2 + bᵀδ) times a constant:
//
//	Λ = Σ τ HᵀH = L D Lᵀ,   b = Σ (τ r₀ − η) Hᵀ
//
// Each column of L is then the H of a factor, with τ from D and η from −L⁻¹b. The constant is the same in every mode.
type condenser struct {
	seenStates
	Lambda, b, diagonal []float64
	terms               []Term
	factors             []Factor
}

// condense gives the factors themselves unless they outnumber the states that they see.
func (c *condenser) condense(factors []Factor, x0 []float64) []Factor {
	c.reset(len(x0))
	for i := range factors {
		c.see(factors[i].H)
		if len(c.seen) >= len(factors) {
			return factors
		}
	}
	c.sum(factors, x0)
	return c.factorise(x0)
}

func (c *condenser) sum(factors []Factor, x0 []float64) {
	n := len(c.seen)
	c.Lambda, c.b, c.diagonal = num.Resized(c.Lambda, n*n), num.Resized(c.b, n), num.Resized(c.diagonal, n)
	clear(c.Lambda)
	clear(c.b)
	for i := range factors {
		f := &factors[i]
		pull := f.Tau*(f.Value-dot(f.H, x0)) - f.Eta
		for _, t := range f.H {
			at := c.columns[t.Index] - 1
			row, scale := c.Lambda[at*n:][:n], f.Tau*t.Coefficient
			for _, u := range f.H {
				row[c.columns[u.Index]-1] += scale * u.Coefficient
			}
			c.b[at] += pull * t.Coefficient
		}
	}
	for i := range n {
		c.diagonal[i] = c.Lambda[i*n+i]
	}
}

// factorise takes the state with the largest share of its information left each time, until only rounding remains.
func (c *condenser) factorise(x0 []float64) []Factor {
	const rounding = 1e-13
	n := len(c.seen)
	c.terms, c.factors = num.Resized(c.terms, n*n)[:0], c.factors[:0]
	for range n {
		k, most := -1, rounding
		for i, whole := range c.diagonal {
			if left := c.Lambda[i*n+i]; whole > 0 && left > most*whole {
				k, most = i, left/whole
			}
		}
		if k < 0 {
			break
		}
		row, start := c.Lambda[k*n:][:n], len(c.terms)
		c.terms, c.diagonal[k] = append(c.terms, Term{c.seen[k], 1}), 0
		for i, whole := range c.diagonal {
			if l := row[i] / row[k]; whole > 0 && l != 0 {
				c.terms = append(c.terms, Term{c.seen[i], l})
				floats.AddScaled(c.Lambda[i*n:][:n], -l, row)
				c.b[i] -= l * c.b[k]
			}
		}
		H := c.terms[start:]
		c.factors = append(c.factors, Factor{H: H, Value: dot(H, x0), Tau: row[k], Eta: -c.b[k]})
	}
	return c.factors
}
