package survey

import (
	"fmt"
	"io"
	"math"
	"text/tabwriter"

	"skewd/internal/shared/table"
)

// WriteAnchors writes the table that the anchors key takes.
func (r *Result) WriteAnchors(w io.Writer) error {
	text := []byte("anchor,x,y,z\n")
	for _, a := range r.Anchors {
		text = fmt.Appendf(table.AppendText(text, a.ID), ",%.3f,%.3f,%.3f\n", millimetre(a.At.X), millimetre(a.At.Y), millimetre(a.At.Z))
	}
	_, err := w.Write(text)
	return err
}

// millimetre rounds metres, and never gives minus zero.
func millimetre(metres float64) float64 { return math.Round(metres*1000)/1000 + 0 }

// WriteReport writes the residuals, the uncertainties, the frame and the warnings, for a person.
func (r *Result) WriteReport(w io.Writer) error {
	columns := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(columns, "pair\treadings\trange (m)\tresidual (m)")
	aside := 0
	for _, p := range r.Pairs {
		verdict := ""
		if !p.Clear {
			aside++
			if verdict = "  blocked"; p.Residual < 0 {
				verdict = "  too short: mistyped?"
			}
		}
		fmt.Fprintf(columns, "%s - %s\t%d\t%.3f\t%+.3f%s\n", p.A, p.B, p.Readings, p.Metres, millimetre(p.Residual), verdict)
	}
	fmt.Fprintln(columns, "\nanchor\thorizontal uncertainty (m)\tvertical (m)")
	for _, a := range r.Anchors {
		vertical := "given"
		if !a.HeightGiven {
			vertical = fmt.Sprintf("%.3f", a.Vertical)
		}
		fmt.Fprintf(columns, "%s\t%.3f\t%s\n", a.ID, a.Horizontal, vertical)
	}
	fmt.Fprintf(columns, "\n%d anchors from %d pairs, %d of them set aside. The others have about %.3f m of noise.\n", len(r.Anchors), len(r.Pairs), aside, r.Sigma)
	fmt.Fprintf(columns, "Frame: %[1]s is at x = y = 0 and the x axis runs towards %[2]s. Seen from %[1]s facing %[2]s, %[3]s is on the left.\n"+
		"If it is really on the right, this layout is a mirror image: run again with --frame %[2]s,%[1]s,%[3]s.\n", r.Frame[0], r.Frame[1], r.Frame[2])
	for _, warning := range r.Warnings {
		fmt.Fprintln(columns, "warning:", warning)
	}
	return columns.Flush()
}
