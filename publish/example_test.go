package publish_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/positioning"
	"skewd/positioning/obs"
	"skewd/publish"
)

var report = &positioning.Report{Time: obs.FromSeconds(12.5), Fixes: []positioning.Fix{{
	Tag: "cart", State: positioning.Tracking, Position: r3.Vec{X: 1, Y: 2}, Covariance: positioning.Covariance{XX: 0.01, YY: 0.01, ZZ: 0.04},
}}}

// Publish a report on a broker of the program's own, and show it on the map.
func Example() {
	var p publish.Publisher
	err := p.Start(publish.Options{
		Site: publish.Site{Name: "hall", Rate: 10},
		MQTT: &publish.MQTT{Listen: "127.0.0.1:0"},
		HTTP: &publish.HTTP{Listen: "127.0.0.1:0"},
	})
	if err != nil {
		panic(err)
	}
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	defer p.Close(ctx)

	p.Publish(report) // to skewd/hall/tags/cart/position, and to the map at p.MapAddress()
	p.Wait(ctx)
	fmt.Println(p.Broker().Connected, p.Broker().Published > 0)
	// Output: true true
}

func ExampleTrackWriter() {
	var file strings.Builder
	track, err := publish.NewTrackWriter("csv", &file)
	if err == nil {
		err = errors.Join(track.Write(report), track.Close())
	}
	if err != nil {
		panic(err)
	}
	for line := range strings.Lines(file.String()) {
		fmt.Println(strings.Split(line, ",")[:5])
	}
	// Output:
	// [time tag state x y]
	// [12.500 cart tracking 1.0000 2.0000]
}
