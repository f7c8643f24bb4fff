package health

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"
)

// Print writes the snapshot for a person at a terminal.
func (s *Snapshot) Print(w io.Writer) error {
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(out, "Site\t%s on %s, skewd %s, up %s\n", plain(s.Site), plain(s.Gateway), plain(s.Version), duration(s.Uptime))
	fmt.Fprintf(out, "Loop\t%g Hz, last tick %s and %.1f ms long, %d skipped\n", s.Loop.Rate, ago(s.Loop.Age), s.Loop.Busy*1e3, s.Loop.Overruns)
	fmt.Fprintf(out, "Broker\t%s\n", s.Broker.summary())
	fmt.Fprintf(out, "Tags\t%d tracking, %d coasting, %d lost\n", s.Tags.Tracking, s.Tags.Coasting, s.Tags.Lost)
	fmt.Fprintf(out, "Noise\tlocation %.3f m, spread %.3f m, shape %.3f m, dof %.3g, multipath %.3f m, slope %.3f m\n",
		millimetres(s.Noise.Location), s.Noise.Spread, s.Noise.Shape, s.Noise.Dof, s.Noise.Multipath, millimetres(s.Noise.Slope))
	var drops []string
	for _, cause := range slices.Sorted(maps.Keys(s.Drops)) {
		drops = append(drops, fmt.Sprintf("%d %s", s.Drops[cause], plain(string(cause))))
	}
	fmt.Fprintf(out, "Dropped\t%s\n", cmp.Or(strings.Join(drops, ", "), "nothing"))
	for _, problem := range s.Problems {
		fmt.Fprintf(out, "Problem\t%s\n", plain(problem))
	}
	if s.Hint != "" {
		fmt.Fprintf(out, "Next\t%s\n", plain(s.Hint))
	}

	if len(s.Sources) > 0 {
		fmt.Fprint(out, "\nSOURCE\tDRIVER\tHEARD\tOBSERVATIONS\tCORRUPT\tLINK\n")
	}
	for _, source := range s.Sources {
		link := source.Link
		if problem := source.Problem; problem != "" || !source.Connected {
			link += ": " + cmp.Or(problem, "not connected")
		}
		fmt.Fprintf(out, "%s\t%s\t%s\t%d\t%d\t%s\n", plain(source.Name), plain(source.Driver), ago(source.Age), source.Observations, source.Corrupt, plain(link))
	}

	if len(s.Anchors) > 0 {
		fmt.Fprint(out, "\nANCHOR\tHEARD\tOFFSET\tBLOCKED\tNOTE\n")
	}
	for _, anchor := range s.Anchors {
		fmt.Fprintf(out, "%s\t%s\t%+.3f m\t%.0f %%\t%s\n", plain(anchor.ID), ago(anchor.Age), millimetres(anchor.Offset), anchor.Blocked*100, plain(anchor.Suspect))
	}
	return out.Flush()
}

func (b Broker) summary() string {
	address := plain(b.Address)
	if b.Embedded {
		address += " (embedded)"
	}
	switch {
	case b.Address == "":
		return "none"
	case !b.Connected:
		return address + ", not connected: " + plain(b.Problem)
	}
	return fmt.Sprintf("%s, connected, %d messages sent", address, b.Published)
}

// plain quotes text that could steer a terminal, as an ID from the wire might.
func plain(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return text
}

// millimetres rounds a length to them. Adding zero turns −0 into 0.
func millimetres(metres float64) float64 { return math.Round(metres*1e3)/1e3 + 0 }

func ago(seconds float64) string {
	if seconds < 0 {
		return "never"
	}
	return duration(seconds) + " ago"
}

func duration(seconds float64) string {
	if seconds < 10 {
		return fmt.Sprintf("%.1fs", seconds)
	}
	return (time.Duration(seconds) * time.Second).String()
}
