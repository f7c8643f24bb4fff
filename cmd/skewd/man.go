package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/alecthomas/kong"
)

// manCommand prints the man page that the Debian package installs.
type manCommand struct{}

const manEnding = `.SH EXIT STATUS
0 on success, 2 for a fault in the flags or the configuration, and 1 for any other failure.
.SH FILES
.TP
.I /etc/skewd/site.yaml
The service's configuration.
.TP
.I /var/lib/skewd
What the service has learned, and its captures.
.TP
.I /usr/share/doc/skewd
The manual.
`

// roff keeps text from being read as markup, and its hyphens and quotes fit to paste into a shell.
var roff = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, `"`, `\(dq`, "\n", " ").Replace

func (manCommand) Run(env *environment, parsed *kong.Context) error {
	var page strings.Builder
	entry := func(term, help string) { fmt.Fprintf(&page, ".TP\n.B %s\n\\&%s\n", roff(term), roff(help)) }
	fmt.Fprintf(&page, ".TH SKEWD 1 \"\" \"skewd %s\"\n.nh\n.ad l\n.SH NAME\nskewd \\- %s\n", roff(version), roff(strings.TrimSuffix(parsed.Model.Help, ".")))
	page.WriteString(".SH SYNOPSIS\n.B skewd\n.I command\n.RI [ flags ]\n.SH COMMANDS\n")
	for _, command := range parsed.Model.Leaves(true) {
		fmt.Fprintf(&page, ".SS skewd %s\n\\&%s\n", roff(command.Summary()), roff(command.Help))
		for _, argument := range command.Positional {
			entry(argument.Summary(), argument.Help)
		}
		for _, flag := range command.Flags {
			if !flag.Hidden {
				entry(flag.String(), flag.Help)
			}
		}
	}
	_, err := io.WriteString(env.stdout, page.String()+manEnding)
	return err
}
