package survey

import (
	"fmt"
	"io"
	"math"
	"text/tabwriter"

	"skewd/internal/shared/table"
)

// WriteAnchors writes the table that the anchors key takes. A walk's has the offsets, since its positions are right only together with them.
func (r *Result) WriteAnchors(w io.Writer) error {
	text, walked := []byte("anchor,x,y,z"), r.input.Walk != nil
	if walked {
		text = append(text, ",offset,accuracy"...)
	}
	for _, a := range r.Anchors {
		text = fmt.Appendf(table.AppendText(append(text, '\n'), a.ID), ",%.3f,%.3f,%.3f", millimetre(a.At.X), millimetre(a.At.Y), millimetre(a.At.Z))
		if walked {
			text = fmt.Appendf(text, ",%.3f,%.3f", millimetre(a.Offset), max(a.Accuracy, 0.001))
		}
	}
	for _, id := range r.Unplaced {
		text = append(table.AppendText(append(text, '\n'), id), ",,,"...)
		if z, given := r.input.Heights[id]; given {
			text = fmt.Appendf(text, "%.3f", z)
		}
		text = append(text, ",,"...)
	}
	_, err := w.Write(append(text, '\n'))
	return err
}

// millimetre rounds metres, and never gives minus zero.
func millimetre(metres float64) float64 { return math.Round(metres*1000)/1000 + 0 }

// WriteReport writes the residuals, the uncertainties, the frame and the warnings, for a person.
func (r *Result) WriteReport(w io.Writer) error {
	columns := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	summary := r.writePairs(columns)
	fmt.Fprintln(columns, "anchor\thorizontal uncertainty (m)\tvertical (m)")
	for _, a := range r.Anchors {
		vertical := fmt.Sprintf("%.3f", a.Vertical)
		if _, given := r.input.Heights[a.ID]; given {
			vertical = "given"
		} else if r.input.Walk != nil && len(r.input.Heights) == 0 {
			vertical = "assumed"
		}
		fmt.Fprintf(columns, "%s\t%.3f\t%s\n", a.ID, a.Horizontal, vertical)
	}
	fmt.Fprintf(columns, "\n%[4]sFrame: %[1]s is at x = y = 0 and the x axis runs towards %[2]s. Seen from %[1]s facing %[2]s, %[3]s is on the left.\n"+
		"If it is really on the right, this layout is a mirror image: run again with --frame %[2]s,%[1]s,%[3]s.\n", r.Frame[0], r.Frame[1], r.Frame[2], summary)
	if r.Next != "" {
		fmt.Fprintf(columns, "To improve it, %s.\n", r.Next)
	} else if r.input.Walk != nil {
		fmt.Fprintln(columns, "No anchor needs more walking.")
	}
	for _, warning := range r.Warnings {
		fmt.Fprintln(columns, "warning:", warning)
	}
	return columns.Flush()
}

// writePairs lists any, and returns a line that sums them up.
func (r *Result) writePairs(w io.Writer) (summary string) {
	if len(r.Pairs) == 0 {
		return ""
	}
	fmt.Fprintln(w, "pair\treadings\trange (m)\tresidual (m)")
	aside, squares := 0, 0.0
	for _, p := range r.Pairs {
		verdict := ""
		if p.Clear {
			squares += p.Residual * p.Residual
		} else if aside, verdict = aside+1, "  blocked"; p.Residual < 0 {
			verdict = "  too short: mistyped?"
		}
		fmt.Fprintf(w, "%s - %s\t%d\t%.3f\t%+.3f%s\n", p.A, p.B, p.Readings, p.Metres, millimetre(p.Residual), verdict)
	}
	fmt.Fprintln(w)
	spare := len(r.Pairs) - aside
	if r.input.Walk == nil {
		spare -= 2*len(r.Anchors) - 3
	}
	return fmt.Sprintf("%d anchors from %d pairs, %d of them set aside. The others have about %.3f m of noise.\n",
		len(r.Anchors), len(r.Pairs), aside, math.Sqrt(squares/float64(max(spare, 1))))
}
