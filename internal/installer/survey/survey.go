// Package survey works out where anchors stand from the ranges between them.
package survey

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/gonum/stat/distuv"

	"skewd/internal/shared/spelling"
	"skewd/internal/shared/table"
)

const (
	maxAnchors = 200
	// maxRange is the longest range, in metres, that is not taken for one in a smaller unit.
	maxRange = 1000
	// offsetEvidence is the log odds by which a common offset must win before it is believed.
	offsetEvidence = 4
	// poorSigma is noise, in metres, beyond that of any working radio.
	poorSigma = 0.25
)

// ErrFrame is wrapped by the errors about the anchors asked for as the frame.
var ErrFrame = errors.New("cannot use that frame")

var errInLine = errors.New("the anchors are in a line, so the ranges cannot place them across it; add an anchor well to one side")

// Result is a surveyed site.
type Result struct {
	Anchors []Anchor
	Pairs   []Pair
	// Frame names the anchor at the origin, the one on the x axis, and one on the side of positive y.
	Frame [3]string
	// Sigma is the noise of a clear range, and Offset is how much too long all ranges read, in metres.
	Sigma, Offset float64
	Warnings      []string
}

// Anchor is a surveyed position.
type Anchor struct {
	ID string
	At r3.Vec
	// Horizontal and Vertical are the RMS errors to expect, relative to the layout as a whole.
	Horizontal, Vertical float64
	HeightGiven          bool
}

// Pair tells how a measured pair fits.
type Pair struct {
	A, B     string
	Readings int
	// Residual is the range less the offset and the surveyed distance.
	Metres, Residual float64
	// Clear is false for a range that was set aside.
	Clear bool
}

// Solve surveys the anchors that have ranges, or says why they are not determined. heights may lack any or all of them.
// frame names up to three anchors, as in Result.Frame; the first suitable ones by ID serve for the rest.
func Solve(distances []table.Distance, heights map[string]float64, frame []string) (*Result, error) {
	n := newNetwork(distances, heights)
	asked, err := n.frameAnchors(frame)
	if err != nil {
		return nil, err
	}
	if err := n.checkInput(heights); err != nil {
		return nil, err
	}
	if err := n.level().checkLinks(); err != nil {
		return nil, notDetermined(err)
	}
	unused := slices.DeleteFunc(slices.SortedFunc(maps.Keys(heights), spelling.CompareIDs), func(id string) bool { return slices.Contains(n.ids, id) })
	result, err := n.solveAnyHeights(asked)
	switch {
	case err != nil && len(unused) > 0:
		return nil, notDetermined(fmt.Errorf("%w (there are heights but no ranges for %q: are they misspelt?)", err, unused))
	case err != nil:
		return nil, notDetermined(err)
	case len(unused) > 0:
		result.warnf("there are heights but no ranges for %q, which are left out", unused)
	}
	return result, nil
}

func notDetermined(err error) error {
	if errors.Is(err, ErrFrame) {
		return err
	}
	return fmt.Errorf("the layout is not determined: %w", err)
}

func (n network) checkInput(heights map[string]float64) error {
	known := len(n.ids) - len(n.withoutHeight())
	switch {
	case len(n.ids) < 3 || len(n.ids) > maxAnchors:
		return fmt.Errorf("there are ranges between %d anchors; a survey takes from 3 to %d", len(n.ids), maxAnchors)
	case len(heights) > 0 && known < 3:
		return notDetermined(fmt.Errorf("it can tilt, as %s have no height; give at least three, with the IDs as in the ranges", n.names(n.withoutHeight()...)))
	}
	for _, l := range n.links {
		if l.metres > maxRange {
			return fmt.Errorf("%s are %g m apart, beyond the reach of UWB; if that is millimetres or centimetres, name the column range_mm or range_cm", n.names(l.a, l.b), l.metres)
		}
	}
	for _, l := range n.links {
		if rise := math.Abs(n.heights[l.a] - n.heights[l.b]); rise > l.metres+1 {
			return fmt.Errorf("%s differ in height by %.2f m but are %.2f m apart; correct the heights, or name their column z_cm or z_mm if they are not metres", n.names(l.a, l.b), rise, l.metres)
		}
	}
	return nil
}

// solveAnyHeights takes anchors with no heights for level if the ranges prove them so, and else solves for what heights are unknown.
func (n network) solveAnyHeights(asked []int) (*Result, error) {
	if n.floating() {
		if result, err := n.level().solve(asked); err == nil && result.provesLevel(n.level().unknowns()) {
			result.warnf("no heights were given, and the ranges fit anchors in one plane, which is taken to be level at z = 0")
			return result, nil
		}
	}
	free := n.withoutHeight()
	if len(free) > 0 && (len(n.ids) <= 4 && n.floating() || n.checkLinks() != nil) {
		return nil, fmt.Errorf("there are too few ranges to tell the height of %s; give heights with --heights", n.names(free...))
	}
	result, err := n.solve(asked)
	if err == nil && n.floating() {
		result.warnf("no heights were given and ranges cannot tell which way is up, so the plane that fits the anchors best is taken to be level at z = 0; " +
			"the shape is right, but it may be tilted or upside down until you give --heights")
	}
	return result, err
}

// provesLevel reports whether a level fit is so close that no anchor can be far above or below it, and if so sets how far.
func (r *Result) provesLevel(unknowns int) bool {
	var squares, metres float64
	for _, pair := range r.Pairs {
		squares, metres = squares+pair.Residual*pair.Residual, metres+pair.Metres/float64(len(r.Pairs))
	}
	spare := float64(len(r.Pairs) - unknowns)
	if spare < 1 {
		return false
	}
	// A rise h lengthens a range d by h²/2d, which hides in noise as great as the residuals allow.
	sigma := math.Sqrt(squares / distuv.ChiSquared{K: spare}.Quantile(0.05))
	hidden := math.Sqrt(2 * metres * sigma)
	for i := range r.Anchors {
		r.Anchors[i].Vertical, r.Anchors[i].HeightGiven = hidden, false
	}
	return hidden < maxSigma
}

func (n network) solve(asked []int) (*Result, error) {
	t, fits := n.bestModel()
	best := fits[0]
	if n.floating() {
		best.at = levelled(best.at)
	}
	axes, err := n.chooseFrame(best.at, asked)
	if err != nil {
		return nil, err
	}
	best.at = axes.place(best.at)
	variances := t.variances(best)
	if err := n.checkPrecision(best.at, variances); err != nil {
		return nil, err
	}
	doubt, err := n.checkRivals(fits)
	if err != nil {
		return nil, err
	}
	result := &Result{Sigma: best.sigma, Offset: best.offset, Frame: [3]string{n.ids[axes[0]], n.ids[axes[1]], n.ids[axes[2]]}}
	for i, squares := range n.scatter(fits) {
		v := r3.Add(variances[i], squares)
		result.Anchors = append(result.Anchors, Anchor{n.ids[i], best.at[i], math.Sqrt(v.X + v.Y), math.Sqrt(v.Z), n.heightKnown(i)})
	}
	for k, l := range n.links {
		result.Pairs = append(result.Pairs, Pair{n.ids[l.a], n.ids[l.b], l.readings, l.metres, best.residual(l), best.clear[k] >= 0.5})
	}
	if doubt != "" {
		result.warnf("%s", doubt)
	}
	t.warnOfFit(best, result)
	return result, nil
}

// bestModel fits with and without a common offset, and prefers the simpler unless the ranges insist.
func (n network) bestModel() (*fitter, []*fit) {
	plain, delayed := newFitter(n, false), newFitter(n, true)
	plainFits, delayedFits := plain.explain(), delayed.explain()
	if delayedFits[0].evidence > plainFits[0].evidence+offsetEvidence {
		return delayed, delayedFits
	}
	return plain, plainFits
}

func (t *fitter) warnOfFit(f *fit, r *Result) {
	if f.offset != 0 {
		r.warnf("every range reads %+.2f m off, as with antenna delays that were never calibrated; the positions allow for it", f.offset)
	}
	if f.sigma > poorSigma {
		r.warnf("the ranges disagree by %.2f m, more than radio noise explains; check the heights and the IDs", f.sigma)
	}
	if t.spare(f) < 1.5 {
		r.warnf("there are too few ranges to check one another, so a blocked pair can go unnoticed; add pairs or anchors, or check with a tape")
	}
}

func (r *Result) warnf(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}
