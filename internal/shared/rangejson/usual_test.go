package rangejson

import (
	"encoding/json"
	"reflect"
	"testing"
)

var usualMessages = []string{
	`{"ranges":[]}`,
	`{"tag":"cart","time":"2026-01-01T00:00:00.25Z","gateway":"g","seq":3,"seq_modulus":256,"ranges":[{"anchor":"A","range":-0.5,"rx_power":-80,"fp_power":-90.5}]}`,
	`{"time": 1767225600.25, "ranges": [{"anchor": "A", "range": 10}, {"range": 0.25, "anchor": "B"}]}`,
}

func TestUsualMessagesTakeTheQuickWay(t *testing.T) {
	for _, text := range usualMessages {
		if new(message).readUsual([]byte(text+"\n{"), []rangeEntry{}) != len(text) {
			t.Errorf("refused %s", text)
		}
	}
}

func FuzzTheQuickWayAgreesWithEncodingJSON(f *testing.F) {
	for _, text := range append(usualMessages, `{"seq":01}`, `{"ranges":[{"range":-01}]}`, `{"ranges":[{"range":1,}]}`, `{"ranges":[{"range":1}],"ranges":[{}]}`) {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		var quick, general message
		size := quick.readUsual(text, []rangeEntry{})
		if size == 0 {
			return
		}
		if err := json.Unmarshal(text[:size], &general); err != nil || !reflect.DeepEqual(quick, general) {
			t.Fatalf("quick: %+v\nencoding/json: %+v, %v", quick, general, err)
		}
	})
}
