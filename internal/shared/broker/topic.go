package broker

import (
	"net/url"
	"strings"
	"unicode"
	"unicode/utf8"
)

// SiteTopic is the beginning of every topic of a site, up to and including a slash.
func SiteTopic(site string) string { return "skewd/" + Escape(site) + "/" }

// Escape makes any ID one level of a topic on any broker. Letters, digits, '-', '_' and ':' stand for themselves,
// and every other byte is written %XX, as in a URL.
func Escape(id string) string {
	if !strings.ContainsFunc(id, reserved) {
		return id
	}
	const hex = "0123456789ABCDEF"
	var level []byte
	for len(id) > 0 {
		r, size := utf8.DecodeRuneInString(id)
		if reserved(r) {
			level, size = append(level, '%', hex[id[0]>>4], hex[id[0]&15]), 1
		} else {
			level = append(level, id[:size]...)
		}
		id = id[size:]
	}
	return string(level)
}

func reserved(r rune) bool {
	return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '-' && r != '_' && r != ':'
}

// Unescape is the inverse of Escape. A level that Escape cannot have made, such as "50%", is taken as it stands.
func Unescape(level string) string {
	if id, err := url.PathUnescape(level); err == nil {
		return id
	}
	return level
}

// matches reports whether a topic is among those of a filter, in which + stands for a level and # for all that remain.
func matches(filter, topic string) bool {
	for {
		wanted, restOfFilter, filterGoesOn := strings.Cut(filter, "/")
		level, restOfTopic, topicGoesOn := strings.Cut(topic, "/")
		switch {
		case wanted == "#":
			return true
		case wanted != "+" && wanted != level:
			return false
		case !filterGoesOn || !topicGoesOn:
			return filterGoesOn == topicGoesOn || restOfFilter == "#"
		}
		filter, topic = restOfFilter, restOfTopic
	}
}
