package yamlfile

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"skewd/internal/shared/broker"
	"skewd/internal/shared/spelling"
	"skewd/positioning/obs"
)

// maxReported is the most problems that one error lists.
const maxReported = 30

// Problems collects what is wrong with a configuration, so that one run reports it all.
type Problems struct {
	found []problem
	// Places says where each key was given.
	Places map[string]Place
}

type problem struct {
	key, message string
	// at is zero until the problem is located.
	at Place
	// unread is the key whose value was lost to this problem, if any.
	unread string
}

// Place is where a key was given.
type Place struct {
	source string
	line   int
	// Dir is what a relative path given there starts from.
	Dir string
}

// rank puts the command line after every file.
func (p Place) rank() int {
	if p.source == commandLine {
		return 1
	}
	return 0
}

// Addf records a problem at a key path such as "zones[2].polygon". The message says what to do.
func (p *Problems) Addf(key, format string, args ...any) {
	p.found = append(p.found, problem{key: key, message: fmt.Sprintf(format, args...)})
}

// Within records a problem unless low ≤ value ≤ high.
func (p *Problems) Within(key string, value, low, high float64, unit string) {
	if !(value >= low && value <= high) {
		p.Addf(key, "%g is impossible; give a value from %g to %g %s", value, low, high, unit)
	}
}

// ListenAddress records a problem unless address is a host and port, on loopback if not guarded.
// remedy names the keys that would guard it.
func (p *Problems) ListenAddress(key, address string, guarded bool, remedy string) {
	host, port, err := net.SplitHostPort(address)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || Redact(address) != address {
		p.Addf(key, "%q is not an address; write host:port, such as 127.0.0.1:9000", Redact(address))
		return
	}
	if ip := net.ParseIP(host); !guarded && host != "localhost" && (ip == nil || !ip.IsLoopback()) {
		p.Addf(key, "%s is open to the network; %s", address, remedy)
	}
}

// Redact hides what may be credentials in an address, or the lines that a slip of indentation has joined to it.
func Redact(address string) string {
	if at := strings.LastIndexByte(address, '@'); at >= 0 {
		address = broker.Mask + address[at:]
	}
	if cut := strings.IndexAny(address, "? "); cut >= 0 {
		address = address[:cut+1] + broker.Mask
	}
	return address
}

// Err lists the problems in the order of the file, or returns nil.
func (p *Problems) Err() error {
	var reported []problem
	for _, found := range p.found {
		if found.at == (Place{}) {
			if p.followsFromAnother(found.key) {
				continue
			}
			found.at = locate(found.key, p.Places)
		}
		reported = append(reported, found)
	}
	slices.SortStableFunc(reported, func(a, b problem) int {
		return cmp.Or(cmp.Compare(a.at.rank(), b.at.rank()), strings.Compare(b.at.source, a.at.source), cmp.Compare(a.at.line, b.at.line))
	})
	var lines []string
	var faults []Fault
	for _, found := range reported[:min(len(reported), maxReported)] {
		lines, faults = append(lines, found.String()), append(faults, Fault{found.key, found.message})
	}
	switch {
	case len(reported) == 0:
		return nil
	case len(reported) == 1:
		return faultsError{errors.New(lines[0]), faults}
	case len(reported) > maxReported:
		lines = append(lines, "...")
	}
	return faultsError{fmt.Errorf("the configuration has %d problems:\n%s", len(reported), strings.Join(lines, "\n")), faults}
}

// Fault is a problem at a key, for showing beside that key's field.
type Fault struct {
	Key     string `json:"key"`
	Message string `json:"message"`
}

type faultsError struct {
	error
	faults []Fault
}

// FaultsOf takes an error of Err apart. Any other is one fault with no key.
func FaultsOf(err error) []Fault {
	if listed, ok := errors.AsType[faultsError](err); ok {
		return listed.faults
	} else if err != nil {
		return []Fault{{Message: err.Error()}}
	}
	return []Fault{}
}

// followsFromAnother reports whether a check of key saw a value that was never read.
func (p *Problems) followsFromAnother(key string) bool {
	return slices.ContainsFunc(p.found, func(other problem) bool {
		return other.unread != "" && (under(key, other.unread) || under(other.unread, key))
	})
}

func under(key, parent string) bool {
	rest, found := strings.CutPrefix(key, parent)
	return found && (rest == "" || rest[0] == '.' || rest[0] == '[')
}

// locate finds where a key was given or, failing that, the section that lacks it.
func locate(key string, places map[string]Place) Place {
	for {
		if at, given := places[key]; given || key == "" {
			return at
		}
		key = key[:max(0, strings.LastIndexAny(key, ".["))]
	}
}

func (p problem) String() string {
	where := p.at.source
	if p.at.line > 0 {
		where += ":" + strconv.Itoa(p.at.line)
	}
	return strings.Join(slices.DeleteFunc([]string{where, p.key, p.message}, func(part string) bool { return part == "" }), ": ")
}

// WithinIfSet bounds the size of an optional length.
func (p *Problems) WithinIfSet(key string, metres *float64, limit float64) {
	if metres != nil {
		p.Within(key, *metres, -limit, limit, "m")
	}
}

// ID records a problem unless text can name a site, source, tag or anchor.
func (p *Problems) ID(key, text string) {
	switch {
	case strings.TrimSpace(text) == "":
		p.Addf(key, "is empty; give a name")
	case len(text) > obs.MaxID:
		p.Addf(key, "is longer than %d bytes; shorten it", obs.MaxID)
	case strings.ContainsFunc(text, unicode.IsControl):
		p.Addf(key, "has a line break or another control character; remove it")
	}
}

// OneOf records a problem unless value is among the choices.
func (p *Problems) OneOf(key, value string, choices []string) {
	if slices.Contains(choices, value) {
		return
	}
	advice := "choose from " + strings.Join(choices, ", ")
	if meant, near := spelling.Closest(value, choices); near {
		advice = fmt.Sprintf("did you mean %q? Otherwise %s", meant, advice)
	}
	p.Addf(key, "%q is unknown; %s", Redact(value), advice)
}
