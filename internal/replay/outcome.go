package replay

import (
	"fmt"
	"maps"
	"slices"

	"skewd/positioning"
	"skewd/positioning/obs"
)

// maxListed is the most unfixed tags that are named one by one.
const maxListed = 10

// Outcome remembers which tags never had a fix, and why. The zero value is ready.
type Outcome struct {
	fixes int
	// reasons has an empty entry for a tag that had a fix.
	reasons map[string]string
}

// Add takes a report.
func (o *Outcome) Add(report *positioning.Report) {
	o.fixes += len(report.Fixes)
	for _, change := range report.Changes {
		if o.reasons == nil {
			o.reasons = map[string]string{}
		}
		reason, known := o.reasons[change.Tag]
		switch {
		case !known && len(o.reasons) >= obs.MaxTags:
		case change.State != positioning.Lost:
			o.reasons[change.Tag] = ""
		case !known || (reason != "" && !change.Forgotten):
			o.reasons[change.Tag] = change.Reason
		}
	}
}

// Warnings says what a user who finds a tag missing would want to know.
func (o *Outcome) Warnings() []string {
	var warnings []string
	for _, tag := range slices.Sorted(maps.Keys(o.reasons)) {
		if reason := o.reasons[tag]; reason != "" {
			warnings = append(warnings, fmt.Sprintf("tag %q has no fix: %s", tag, reason))
		}
	}
	if more := len(warnings) - maxListed; more > 0 {
		warnings = append(warnings[:maxListed], fmt.Sprintf("%d more tags have no fix", more))
	}
	if o.fixes == 0 && len(warnings) == 0 {
		warnings = append(warnings, "the input gave no fix; \"skewd decode\" shows what it holds")
	}
	return warnings
}
