package nmea

// kindSet has a bit for each kind.
type kindSet uint16

func (s kindSet) has(k kind) bool { return s&(1<<k) != 0 }

func (s *kindSet) add(k kind) { *s |= 1 << k }

// cycle learns which sentences make up an epoch, since nothing marks the last one.
// It remembers the latest four epochs for each kind of sentence that opens one: some receivers alternate.
type cycle [gga + 1]struct {
	recent [4]kindSet
	count  int
}

func (c *cycle) learn(opener kind, seen kindSet) {
	history := &c[opener]
	copy(history.recent[1:], history.recent[:])
	history.recent[0] = seen
	history.count = min(history.count+1, len(history.recent))
}

// complete reports whether an epoch has every sentence that most recent ones had. By majority, one lost
// sentence does not shorten the cycle, and an occasional extra one is not waited for.
func (c *cycle) complete(opener kind, seen kindSet) bool {
	history := &c[opener]
	for k := gll; k <= zda; k++ {
		votes := 0
		for _, epoch := range history.recent[:history.count] {
			if epoch.has(k) {
				votes++
			}
		}
		if 2*votes > history.count && !seen.has(k) {
			return false
		}
	}
	return history.count > 0
}
