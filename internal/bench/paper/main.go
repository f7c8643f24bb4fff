// Command paper repeats the experiments of the paper that positioning/skewt implements. It prints
// their tables as Markdown and draws their plots. See docs/accuracy.md.
package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"skewd/internal/installer/chart"
)

type settings struct {
	Out       string   `default:"." placeholder:"DIR" help:"Folder for the plots."`
	UWB       string   `type:"existingdir" placeholder:"DIR" help:"Folder of real runs, each a folder with anchors.csv, ranges.csv and truth.csv."`
	Runs      int      `default:"200" help:"Trajectories in each case."`
	Particles int      `default:"20000" help:"Size of the largest particle filter."`
	Only      []string `enum:"truncation,filters,iterations,shape,smoothers,real" placeholder:"NAME" help:"Run only these: ${enum}."`
}

func (s *settings) Validate() error {
	switch {
	case s.Runs < 2 || s.Particles < 100:
		return fmt.Errorf("--runs must be at least 2 and --particles at least 100")
	case s.UWB == "" && slices.Contains(s.Only, "real"):
		return fmt.Errorf("the experiment with real errors needs --uwb")
	}
	return nil
}

// findings are what one experiment yields.
type findings struct {
	title string
	// rows start with the heading.
	rows   [][]string
	panels []*chart.Panel
}

var experiments = []struct {
	name string
	run  func(settings) (findings, error)
}{
	{"truncation", truncationOrder},
	{"filters", filtersAgainstParticles},
	{"iterations", filterIterations},
	{"shape", errorAgainstShape},
	{"smoothers", smoothers},
	{"real", realErrors},
}

func main() {
	var s settings
	parser := kong.Parse(&s, kong.Name("paper"), kong.Description("Repeat the skew-t paper's experiments."))
	parser.FatalIfErrorf(run(s, os.Stdout))
}

func run(s settings, stdout io.Writer) error {
	if err := os.MkdirAll(s.Out, 0o777); err != nil {
		return err
	}
	for _, experiment := range experiments {
		if len(s.Only) > 0 && !slices.Contains(s.Only, experiment.name) || experiment.name == "real" && s.UWB == "" {
			continue
		}
		found, err := experiment.run(s)
		if err != nil {
			return err
		}
		found.print(stdout)
		if err := chart.Save(filepath.Join(s.Out, experiment.name+".png"), found.panels...); err != nil {
			return err
		}
	}
	return nil
}

func (f findings) print(w io.Writer) {
	fmt.Fprintf(w, "## %s\n\n", f.title)
	for i, row := range f.rows {
		fmt.Fprintf(w, "| %s |\n", strings.Join(row, " | "))
		if i == 0 {
			fmt.Fprintf(w, "|%s\n", strings.Repeat("---|", len(row)))
		}
	}
	fmt.Fprintln(w)
}
