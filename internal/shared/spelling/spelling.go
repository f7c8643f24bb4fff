// Package spelling finds the word that a person meant, and lists names in a message.
package spelling

import "strings"

// Closest returns the candidate that word is likeliest to be a slip for, if any is near enough.
func Closest(word string, candidates []string) (string, bool) {
	word = strings.ToLower(word)
	allowed := (len(word) + 1) / 3
	best, least := "", allowed+1
	for _, candidate := range candidates {
		lower := strings.ToLower(candidate)
		cost := distance(word, lower)
		long := min(len(word), len(lower)) >= 3
		if long && (strings.Contains(word, lower) || strings.Contains(lower, word)) {
			cost = min(cost, allowed)
		}
		if cost < least && (cost < len(lower) || long && strings.HasPrefix(word, lower)) {
			best, least = candidate, cost
		}
	}
	return best, best != ""
}

// distance counts the bytes inserted, dropped, changed or swapped with a neighbour to turn a into b.
func distance(a, b string) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range len(b) {
			change := old[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}

// SameID reports whether two IDs differ only in ways that people overlook: letter case, a 0x, or leading zeros.
func SameID(a, b string) bool {
	bare := func(id string) string {
		return strings.TrimLeft(strings.TrimPrefix(strings.TrimPrefix(id, "0x"), "0X"), "0")
	}
	return strings.EqualFold(bare(a), bare(b))
}
