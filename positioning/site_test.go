package positioning_test

import (
	"strconv"
	"strings"
	"testing"

	"skewd/config"
)

func TestUnknownAnchorThatIsSpeltDifferentlyIsPointedOut(t *testing.T) {
	for id, alike := range map[string]bool{"a0": true, "0x00A0": true, "A00": false} {
		tr := newTrial(room(walker), 1, func(s *config.Site) { s.Anchors[0].ID = id })
		tr.until(1)
		if len(tr.notices) != 1 || strings.Contains(tr.notices[0], "the site has "+strconv.Quote(id)) != alike {
			t.Errorf("with %q listed, the notices are %q", id, tr.notices)
		}
	}
}
