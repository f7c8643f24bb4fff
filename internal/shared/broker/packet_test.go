package broker

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

func TestPacketsAreAsPahoWritesThem(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		want := Message{
			Topic: strings.Repeat("é", 1+random.IntN(200)), Payload: bytes.Repeat([]byte{0x80}, random.IntN(1<<random.IntN(16))), Retained: random.IntN(2) == 0,
		}
		var theirs bytes.Buffer
		packet := packets.PublishPacket{
			FixedHeader: packets.FixedHeader{MessageType: packets.Publish, Retain: want.Retained}, TopicName: want.Topic, Payload: want.Payload,
		}
		if err := packet.Write(&theirs); err != nil {
			t.Fatal(err)
		}
		if ours := appendPublish(nil, want); !bytes.Equal(ours, theirs.Bytes()) || !isPublish(ours[0]) {
			t.Fatalf("a payload of %d bytes is framed differently", len(want.Payload))
		}
		if got, err := parsePublish(theirs.Bytes()); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("a payload of %d bytes is read differently: %v", len(want.Payload), err)
		}
	}
}

func TestATopicLongerThanItsPacketIsAnError(t *testing.T) {
	for _, packet := range []string{"\x30\x00", "\x30\x01\x00", "\x30\x03\x00\x02a"} {
		if _, err := parsePublish([]byte(packet)); err == nil {
			t.Errorf("%q was read", packet)
		}
	}
}

func TestFiltersMatch(t *testing.T) {
	for filter, topics := range map[string]map[string]bool{
		"a/b":   {"a/b": true, "a": false, "a/b/": false, "a/bc": false},
		"a/+/c": {"a/b/c": true, "a//c": true, "a/b": false, "a/b/c/d": false},
		"a/+":   {"a/": true, "a": false},
		"a/#":   {"a": true, "a/b": true, "a/b/c": true, "ab": false},
	} {
		for topic, want := range topics {
			if matches(filter, topic) != want {
				t.Errorf("%s matches %s: want %v", filter, topic, want)
			}
		}
	}
}
