package ingest_test

import (
	"fmt"
	"log"

	"skewd/ingest"
	"skewd/positioning/obs"
)

// Turn a source's bytes into observations. Live, ingest.Connect delivers the chunks.
func Example() {
	in, err := ingest.New([]ingest.Source{{Name: "uwb", Driver: "json", Tag: "cart"}}, nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, part := range []string{`{"ranges":[{"anchor":"A1",`, `"range":3.21}]}` + "\n"} {
		in.Feed(ingest.Chunk{Time: obs.FromSeconds(12.5), Source: "uwb", Data: []byte(part)}, func(o obs.Observation) {
			fmt.Println(o.Time.Seconds(), o.Tag, o.Value.(obs.Ranges)[0].Metres)
		})
	}
	// Output: 12.5 cart 3.21
}
