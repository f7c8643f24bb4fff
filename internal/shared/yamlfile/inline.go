package yamlfile

import (
	"strconv"
	"strings"
)

// The YAML parser takes some 30 bytes for each that it reads, and a floor plan written into the file may have
// millions. So the parser is given a short stand-in for each plan's data.
const (
	base64Start = ";base64,"
	// standInMark, a private-use character, is on both sides of a stand-in's number.
	standInMark = "\uF8F0"
	// leastSetAside is in bytes.
	leastSetAside = 4096
)

func notBase64(c rune) bool {
	return (c < 'A' || c > 'Z') && (c < 'a' || c > 'z') && (c < '0' || c > '9') && c != '+' && c != '/' && c != '='
}

// setAsideImages gives the text with stand-ins, and what turns those back into data.
func setAsideImages(text string) (string, *strings.Replacer) {
	var short strings.Builder
	var pairs []string
	for {
		before, after, found := strings.Cut(text, base64Start)
		if !found {
			return short.String() + text, strings.NewReplacer(pairs...)
		}
		end := strings.IndexFunc(after, notBase64)
		if end < 0 {
			end = len(after)
		}
		data := after[:end]
		if end >= leastSetAside {
			data = standInMark + strconv.Itoa(len(pairs)) + standInMark
			pairs = append(pairs, data, after[:end])
		}
		short.WriteString(before + base64Start + data)
		text = after[end:]
	}
}
