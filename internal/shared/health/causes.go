package health

import (
	"maps"
	"slices"
)

// Cause is why something was discarded. The set is fixed, because each is a metric label.
type Cause string

// The causes, in the order of the pipeline. meanings explains each.
const (
	DropCorrupt            Cause = "corrupt"
	DropDuplicateRange     Cause = "duplicate_range"
	DropIDTooLong          Cause = "id_too_long"
	DropMessageTooLong     Cause = "message_too_long"
	DropTooManySenders     Cause = "too_many_senders"
	DropRetainedRanges     Cause = "retained_ranges"
	DropDeviceCommand      Cause = "device_command"
	DropInputOverflow      Cause = "input_overflow"
	DropBacklog            Cause = "backlog"
	DropLateObservation    Cause = "late_observation"
	DropUnknownAnchor      Cause = "unknown_anchor"
	DropTooManyAnchors     Cause = "too_many_anchors"
	DropTooManyTags        Cause = "too_many_tags"
	DropUnusableEphemeris  Cause = "unusable_ephemeris"
	DropCapture            Cause = "capture"
	DropMQTTStale          Cause = "mqtt_stale"
	DropMQTTEvent          Cause = "mqtt_event"
	DropMQTTForward        Cause = "mqtt_forward"
	DropUnforwardable      Cause = "unforwardable"
	DropNMEAStale          Cause = "nmea_stale"
	DropNMEATooManyClients Cause = "nmea_too_many_clients"
	DropMAVLinkStale       Cause = "mavlink_stale"
	DropROSStale           Cause = "ros_stale"
	DropHTTPClientStalled  Cause = "http_client_stalled"
	DropHTTPTooManyClients Cause = "http_too_many_clients"
)

var meanings = map[Cause]string{
	DropCorrupt:            "Lines, frames and rows that could not be read",
	DropDuplicateRange:     "Ranges that another attached node had already reported",
	DropIDTooLong:          "Observations with an ID over 128 bytes",
	DropMessageTooLong:     "Datagrams and MQTT messages over 16 KiB",
	DropTooManySenders:     "Clients and senders beyond 256 on one source",
	DropRetainedRanges:     "Ranges that the broker had stored, whose age is unknown",
	DropDeviceCommand:      "Commands for a device that was not taking any",
	DropInputOverflow:      "The newest input, when it came faster than it could be tracked",
	DropBacklog:            "Observations that came in a burst after a stall, with nothing to tell their age",
	DropLateObservation:    "Observations that came over 1 s after they were made",
	DropUnknownAnchor:      "Ranges to an anchor whose position is not known",
	DropTooManyAnchors:     "Anchor positions from a device, beyond 4,096 anchors",
	DropTooManyTags:        "New tags refused, and idle ones displaced, beyond 10,000 tags",
	DropUnusableEphemeris:  "Satellite orbits with impossible values",
	DropCapture:            "Records that the disk could not take",
	DropMQTTStale:          "Positions and link reports that a newer one replaced, or that waited too long for the broker",
	DropMQTTEvent:          "The oldest zone events, beyond 10,000 waiting for the broker, and those still waiting at a stop",
	DropMQTTForward:        "Observations that a gateway could not forward in time",
	DropUnforwardable:      "Raw GNSS data, which a gateway cannot forward",
	DropNMEAStale:          "Positions that a slow NMEA client had not taken when the next came",
	DropNMEATooManyClients: "NMEA clients refused beyond the limit",
	DropMAVLinkStale:       "Positions that the link to an autopilot could not take in time",
	DropROSStale:           "Positions that rosbridge could not take in time",
	DropHTTPClientStalled:  "Map and stream clients cut off for accepting nothing",
	DropHTTPTooManyClients: "HTTP clients refused beyond the limit",
}

// Causes lists every cause, in alphabetical order.
func Causes() []Cause { return slices.Sorted(maps.Keys(meanings)) }
