package e2e

import (
	"fmt"
	"path/filepath"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/sim/gnsssim"
	"skewd/internal/sim/receiver"
	"skewd/internal/testkit"
	"skewd/positioning/obs"
)

func TestEphemeridesSurviveARestartAndReachTheCapture(t *testing.T) {
	t.Parallel()
	sky, at := gnsssim.New(geo.NewFrame(station, 0), 1), obs.FromWall(time.Date(2026, 5, 9, 9, 30, 0, 0, time.UTC))
	var orbits []byte
	for _, n := range sky.Navigation(at) {
		orbits = receiver.AppendSFRBX(orbits, n.Ephemeris, obs.GPSFromUTC(at.Wall()))
	}
	broker, port := testkit.StartMosquitto(t), testkit.NewPort(t)
	subscriber := testkit.Subscribe(t, broker.URL, "skewd/default/tags/rover/position")
	yaml := brokerYAML(broker.URL) + fmt.Sprintf("sources: [{name: rover, driver: ubx, link: %q}]\nhttp: {listen: '127.0.0.1:0'}\nstate: {dir: state}\n", port.Path)
	// track sends the bytes and then some epochs, and waits for a fix.
	track := func(s *service, data []byte) {
		s.waitFor(t, "source connected")
		for range 3 {
			at = at.Add(time.Second)
			data = receiver.AppendRAWX(data, sky.Epoch(at, r3.Vec{}, r3.Vec{}, gnsssim.OpenSky))
		}
		port.Send(data)
		waitForStation(t, subscriber, 5)
		s.stop(t)
	}
	first := runService(t, yaml)
	track(first, orbits)

	first.rewrite(yaml + "capture: {dir: captures}\n")
	subscriber = testkit.Subscribe(t, broker.URL, "skewd/default/tags/rover/position")
	track(runServiceFrom(t, binary(t), first.config), nil)

	places := timedPlaces(t, mustSkewd(t, "replay", filepath.Join(first.dir(), "captures")))
	if len(places) == 0 || metresFromStation(places[0][1], places[0][2]) > 5 {
		t.Errorf("a capture in which no ephemeris was broadcast replays to %v", places)
	}
}
