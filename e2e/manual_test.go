package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func manualPages() []string {
	pages, _ := filepath.Glob("../docs/*.md")
	return append(pages, "../README.md")
}

func hasHeading(page, fragment string) bool {
	punctuation := regexp.MustCompile(`[^\p{L}\d -]`)
	return slices.ContainsFunc(regexp.MustCompile(`(?m)^#+ (.*)$`).FindAllStringSubmatch(page, -1), func(heading []string) bool {
		return strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-") == fragment
	})
}

func TestManualLinksResolveAndTheReadmeListsEveryPage(t *testing.T) {
	t.Parallel()
	readme := readText(t, "../README.md")
	for _, page := range manualPages() {
		if name := filepath.Base(page); name != "README.md" && !strings.Contains(readme, "(docs/"+name+")") {
			t.Errorf("the README does not link to %s", name)
		}
		for _, link := range regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`).FindAllStringSubmatch(readText(t, page), -1) {
			target := page
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			if _, err := os.Stat(target); err != nil || (link[2] != "" && !hasHeading(readText(t, target), link[2])) {
				t.Errorf("%s: broken link %s", page, link[0])
			}
		}
	}
}
