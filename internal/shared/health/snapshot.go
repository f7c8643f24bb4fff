// Package health is the daemon's account of itself, for the map, the metrics and skewd status.
package health

// Snapshot is served as JSON at /api/v1/status. Ages and durations are seconds; an age of −1 means never.
type Snapshot struct {
	Site    string   `json:"site"`
	Gateway string   `json:"gateway"`
	Version string   `json:"version"`
	Uptime  float64  `json:"uptime"`
	Loop    Loop     `json:"loop"`
	Broker  Broker   `json:"broker"`
	Sources []Source `json:"sources"`
	Tags    Tags     `json:"tags"`
	Anchors []Anchor `json:"anchors"`
	Noise   Noise    `json:"noise"`
	// Drops counts what was discarded since the start, by cause.
	Drops map[Cause]uint64 `json:"drops"`
	// Problems are standing faults in plain words, such as a full disk or a refused reload.
	Problems []string `json:"problems"`
	// Hint says where to walk a tag next, while anchors are being placed.
	Hint string `json:"hint,omitempty"`
}

// Loop is how the positioning loop keeps its rate.
type Loop struct {
	Rate  float64 `json:"rate"`
	Ticks uint64  `json:"ticks"`
	// Overruns counts ticks that were skipped because the loop was late.
	Overruns uint64 `json:"overruns"`
	// Busy is how long the latest tick took, and Age how long ago it was.
	Busy float64 `json:"busy"`
	Age  float64 `json:"age"`
	// Updates counts filter updates, and Iterations the passes that they took.
	Updates    uint64 `json:"updates"`
	Iterations uint64 `json:"iterations"`
}

// Broker is the state of the MQTT connection. Address is empty when nothing is published.
type Broker struct {
	Address   string `json:"address"`
	Embedded  bool   `json:"embedded"`
	Connected bool   `json:"connected"`
	// Problem says why it is not connected.
	Problem   string `json:"problem,omitempty"`
	Published uint64 `json:"published"`
}

// Source is the state of one configured source.
type Source struct {
	Name string `json:"name"`
	Link string `json:"link"`
	// Driver is the detected one once auto has decided.
	Driver    string `json:"driver"`
	Connected bool   `json:"connected"`
	// Problem says why it is not connected, and what to do.
	Problem      string `json:"problem,omitempty"`
	Bytes        uint64 `json:"bytes"`
	Observations uint64 `json:"observations"`
	Corrupt      uint64 `json:"corrupt"`
	// Age is since the last observation.
	Age float64 `json:"age"`
}

// Tags counts the tags in each state.
type Tags struct {
	Tracking int `json:"tracking"`
	Coasting int `json:"coasting"`
	Lost     int `json:"lost"`
}

// Anchor is what has been learned of one anchor, whether configured or read from a stream.
type Anchor struct {
	ID       string     `json:"id"`
	Position [3]float64 `json:"position"`
	// Age is since the last range.
	Age float64 `json:"age"`
	// Offset is how much too long its ranges read, in metres.
	Offset float64 `json:"offset"`
	// Blocked is the share of recent ranges that looked obstructed, from 0 to 1.
	Blocked float64 `json:"blocked"`
	// Accuracy is the standard deviation of Position, in metres.
	Accuracy float64 `json:"accuracy"`
	// Finding is moved, swapped, unlisted or empty, and Suspect the sentence that explains it.
	Finding string `json:"finding,omitempty"`
	Suspect string `json:"suspect,omitempty"`
}

// Noise is the site's skew-t range error as it stands: metres, and degrees of freedom.
type Noise struct {
	Location float64 `json:"location"`
	Spread   float64 `json:"spread"`
	Shape    float64 `json:"shape"`
	Dof      float64 `json:"dof"`
	// Slope is what each doubling of the distance adds, and Multipath the deviation of a clear path's lingering error.
	Slope     float64 `json:"slope"`
	Multipath float64 `json:"multipath"`
}
