package site

import (
	"cmp"
	"math"
	"slices"

	"skewd/internal/shared/num"
)

// misfits is how one node's ranges fit, from the oldest.
type misfits struct {
	node      int
	frames    []int
	residuals []float64
	// share is that of misfits among them all, or among those from onset on if it is clearly greater there.
	share float64
	onset int
}

// misfitsByNode gives each free node's residuals.
func (f *fit) misfitsByNode() []misfits {
	all := make([]misfits, f.free)
	for i := range f.frames {
		fr, p := &f.frames[i], &f.poses[i]
		for k := range fr.readings {
			if r := &fr.readings[k]; p.located && r.node < f.free && f.counts(fr, r) {
				e, _, _ := f.residual(fr, p, r)
				all[r.node].frames, all[r.node].residuals = append(all[r.node].frames, i), append(all[r.node].residuals, e)
			}
		}
	}
	return all
}

// misfits lists the free nodes that have ranges, the worst first.
func (f *fit) misfits() []misfits {
	all := f.misfitsByNode()
	for node := range all {
		all[node].node = node
		all[node].findOnset(f.scope == 1, f.misfitLimit())
	}
	all = slices.DeleteFunc(all, func(m misfits) bool { return len(m.frames) == 0 })
	slices.SortStableFunc(all, func(a, b misfits) int { return cmp.Compare(b.share, a.share) })
	return all
}

// findOnset looks for the moment at which the ranges began to misfit, as the likeliest change in a coin's bias.
func (m *misfits) findOnset(live bool, limit float64) {
	logLikelihood := func(bad, n float64) float64 {
		p := (bad + 0.5) / (n + 1)
		return bad*math.Log(p) + (n-bad)*math.Log(1-p)
	}
	var total, before float64
	for _, e := range m.residuals {
		total += num.Indicator(math.Abs(e) > limit)
	}
	n := float64(len(m.residuals))
	m.share = total / n
	best := logLikelihood(total, n) + mistakeCost
	for i, e := range m.residuals {
		after := n - float64(i)
		if l := logLikelihood(before, float64(i)) + logLikelihood(total-before, after); live && l > best && (total-before)/after > max(total/n, 0.6) {
			best, m.share, m.onset = l, (total-before)/after, i
		}
		before += num.Indicator(math.Abs(e) > limit)
	}
}

// worstTag is the one with the greatest share of misfits, of those whose offset is not configured.
func (f *fit) worstTag() (tag int, share float64) {
	bad, all := make([]float64, len(f.tags)), make([]float64, len(f.tags))
	for _, m := range f.misfitsByNode() {
		for k, i := range m.frames {
			if fr := &f.frames[i]; fr.column >= 0 && fr.tag.Offset == nil {
				bad[fr.column] += num.Indicator(math.Abs(m.residuals[k]) > f.misfitLimit())
				all[fr.column]++
			}
		}
	}
	for i := range all {
		if bad[i] > share*all[i] {
			tag, share = i, bad[i]/all[i]
		}
	}
	return tag, share
}

// misfitLimit is the least residual of a misfit, in metres.
func (f *fit) misfitLimit() float64 { return max(misfitSpreads*min(f.Spread, 3*f.leastSpread), 0.2) }
