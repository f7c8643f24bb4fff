package survey

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"skewd/config"
	"skewd/internal/shared/spelling"
	"skewd/internal/shared/table"
	"skewd/positioning"
	"skewd/positioning/obs"
)

// Walk surveys the anchors that were heard in some rounds of ranges. Those that the site gives a position hold the frame.
func Walk(rounds []obs.Observation, site config.Site, heights map[string]float64, frame []string) (anchors []byte, report string, err error) {
	for _, id := range slices.Sorted(maps.Keys(heights)) {
		site.Anchors = append(site.Anchors, config.Anchor{ID: id, Height: new(heights[id])})
	}
	if len(rounds) == 0 {
		return nil, "", errors.New("the recording has no UWB ranges")
	}
	s, err := positioning.NewSurvey(site.Positioning())
	if err != nil {
		return nil, "", err
	}
	for _, o := range rounds {
		s.Observe(o)
	}
	found, err := s.Solve()
	if err != nil {
		return nil, "", err
	}
	slices.SortFunc(found.Anchors, func(a, b positioning.AnchorEstimate) int { return spelling.CompareIDs(a.ID, b.ID) })
	var n network
	var at layout
	for _, a := range found.Anchors {
		n.ids, at = append(n.ids, a.ID), append(at, a.Position)
	}
	asked, err := n.frameAnchors(frame)
	if err != nil {
		return nil, "", err
	}
	axes, err := n.chooseFrame(at, asked)
	if err != nil {
		return nil, "", err
	}
	anchors, report = []byte("anchor,x,y,z,accuracy\n"), "anchor  horizontal uncertainty (m)\n"
	for i, p := range axes.place(at) {
		a := found.Anchors[i]
		anchors = fmt.Appendf(table.AppendText(anchors, a.ID), ",%.3f,%.3f,%.3f,%.3f\n", millimetre(p.X), millimetre(p.Y), millimetre(p.Z), a.Accuracy)
		report += fmt.Sprintf("%-6s  %.3f\n", a.ID, a.Accuracy)
	}
	report += fmt.Sprintf("\nFrame: %[1]s is at x = y = 0 and the x axis runs towards %[2]s. Seen from %[1]s facing %[2]s, %[3]s is on the left.\n"+
		"If it is really on the right, this layout is a mirror image: run again with --frame %[2]s,%[1]s,%[3]s.\n", n.ids[axes[0]], n.ids[axes[1]], n.ids[axes[2]])
	if len(heights) == 0 {
		report += "warning: no heights were given, so the anchors are assumed level; give --heights\n"
	}
	if found.Hint != "" {
		report += "Next: " + found.Hint + "\n"
	}
	return anchors, report, nil
}
