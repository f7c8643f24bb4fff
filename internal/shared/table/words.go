package table

import (
	"slices"
	"strings"

	"skewd/internal/shared/lazy"
)

// vocabulary is a set of words in lower case.
type vocabulary map[string]bool

func vocabularyOf(words string) vocabulary {
	v := vocabulary{}
	for word := range strings.FieldsSeq(words) {
		v[word] = true
	}
	return v
}

func (v vocabulary) hasAny(words []word) bool {
	return slices.ContainsFunc(words, func(w word) bool { return v[w.text] })
}

// What loggers and makers put in their headings.
var (
	timeWords  = vocabularyOf("time timestamp stamp datetime millis")
	rangeWords = vocabularyOf("range ranges distance distances dist dists dis")
	// plainWords beside a range word change nothing, and processedWords mean that it is not as it was measured.
	plainWords     = vocabularyOf("raw measured meas measurement measurements uwb twr value values data arr array to from of")
	processedWords = vocabularyOf("filtered filter filt smoothed smooth kalman kf corrected calibrated avg average mean median est estimated")
	peerWords      = vocabularyOf("anchor anchors anc beacon beacons responder peer remote base station bs node nodes")
	idWords        = vocabularyOf("id ids name address addr mac uid eui")
	validWords     = vocabularyOf("valid responded success")
	// otherWords show that a column is neither an anchor nor a measured range.
	otherWords = vocabularyOf("min max err error errors residual std stddev sd sigma var variance cov covariance accuracy confidence quality " +
		"true truth gt groundtruth real actual ref reference expected diff difference delta offset bias rate freq frequency hz " +
		"valid status state flag flags mask mode role type count num number seq sequence index idx counter round frame packet sample row step " +
		"power pwr rssi rsl snr rx fp fpp fpl los nlos cir noise db dbm tof dt latency delay duration interval elapsed uptime ms sec secs nsec nsecs nanosec " +
		"pos position x y z vx vy vz ax ay az gx gy gz mx my mz wx wy wz qx qy qz qw px py pz eop dop gdop hdop lat lon latitude longitude alt altitude height " +
		"vel velocity speed acc accel acceleration gyr gyro mag imu angle aoa pdoa azimuth elevation bearing heading yaw pitch roll theta quat quaternion orientation " +
		"volt volts voltage vbat bat batt battery current temp temperature humidity pressure baro " +
		"note notes comment comments label session run trial unnamed date tag")
)

// word is a run of letters or of digits in a heading, and where it lies.
type word struct {
	text       string
	start, end int
}

var wordPattern = lazy.Regexp(`\p{Lu}?[\p{Ll}\p{Lo}\pM]+|\p{Lu}+|\d+`)

func splitWords(text string) []word {
	var words []word
	for _, at := range wordPattern().FindAllStringIndex(text, -1) {
		words = append(words, word{strings.ToLower(text[at[0]:at[1]]), at[0], at[1]})
	}
	return words
}

func (w word) isNumber() bool { return w.text[0] <= '9' }

// without returns the words that are in none of the vocabularies.
func without(words []word, vocabularies ...vocabulary) []word {
	return slices.DeleteFunc(slices.Clone(words), func(w word) bool {
		return slices.ContainsFunc(vocabularies, func(v vocabulary) bool { return v[w.text] })
	})
}

// label is a heading as the words of a quantity, with no unit.
type label struct {
	place int
	text  string
	words []word
}

// labels takes the header apart. Of a path such as nodes0.dis, only the last part and any number before it say what it holds.
func (h header) labels() []label {
	labels := make([]label, len(h.headings))
	for place, heading := range h.headings {
		text := heading.name
		if _, isLength := units[Length][heading.suffix]; isLength || heading.bracketed && !isDigits(heading.suffix) {
			text = heading.stem
		}
		words := splitWords(text)
		if path := pathPattern().FindStringSubmatchIndex(text); path != nil && (h.isROS() || rangeWords[text[path[2]:path[3]]] || idWords[text[path[2]:path[3]]]) {
			words = slices.DeleteFunc(words, func(w word) bool { return w.start < path[2] && !w.isNumber() && !otherWords[w.text] })
		}
		labels[place] = label{place, text, words}
	}
	return labels
}

var pathPattern = lazy.Regexp(`[./]([a-z]\w*)$`)

func isDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

// rangeOf reports whether a label is a measured range, and the anchor's ID or number that it carries, if any.
func (l label) rangeOf() (id string, ok bool) {
	if !rangeWords.hasAny(l.words) {
		return "", false
	}
	rest := without(l.words, rangeWords, plainWords, processedWords)
	if len(without(rest, peerWords, vocabulary{"tag": true})) == 0 {
		return "", true
	}
	id = l.text[rest[0].start:rest[len(rest)-1].end]
	return id, !isOtherQuantity(id, rest)
}

// isOtherQuantity spares IDs such as 0xACC1, in which letters happen to spell something.
func isOtherQuantity(text string, words []word) bool {
	return (otherWords.hasAny(words) || timeWords.hasAny(words) || idWords.hasAny(words)) && !hexID().MatchString(text)
}

var (
	hexID = lazy.Regexp(`^(?:0[xX][[:xdigit:]]+|(?:DW)?[[:xdigit:]]{4,})$`)
	// shortID is a heading that is hardly anything but an ID, such as A1, anchor_2 or B.
	shortID = lazy.Regexp(`^(?:(?i:anchor|anc|beacon|node|bs)[ _-]?\w+|\pL{0,2}[ _-]?\d+|\pL)$`)
)

// peerOf reports whether a label names the far end of a range, with the number that it carries, if any.
// A bare "id" may be one, and is not sure to be.
func (l label) peerOf() (number string, sure, ok bool) {
	rest := without(l.words, peerWords, idWords)
	if len(rest) == 1 && rest[0].isNumber() {
		number = rest[0].text
	} else if len(rest) > 0 {
		return "", false, false
	}
	sure = peerWords.hasAny(without(l.words, vocabulary{"node": true}))
	return number, sure, idWords.hasAny(l.words) || number == "" && peerWords.hasAny(l.words)
}
