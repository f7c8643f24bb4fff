package e2e

import (
	"bufio"
	"encoding/json"
	"fmt"
	"math"
	"net"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"skewd/internal/shared/geo"
	"skewd/internal/testkit"
)

const roomOriginYAML = "origin: {lat: -33.45, lon: -70.66, height: 540, rotation: 30}\n"

// missesCart is how far a place on the Earth is from where the cart starts, horizontally.
func missesCart(lat, lon float64) float64 {
	at := geo.NewFrame(geo.Point{Lat: -33.45, Lon: -70.66, Height: 540}, 30).FromPoint(geo.Point{Lat: lat, Lon: lon, Height: 541})
	return math.Hypot(at.X-2, at.Y-3)
}

func TestIntegrationsThroughMosquitto(t *testing.T) {
	t.Parallel()
	url := testkit.StartMosquitto(t).URL
	subscriber := testkit.Subscribe(t, url, "#")
	daemon := runService(t, roomYAML+roomOriginYAML+brokerYAML(url)+newCart(t).yaml()+`
zones: [{name: bay, polygon: [[0, 0], [4, 0], [4, 6], [0, 6]]}]
outputs:
  home_assistant:
  owntracks: {rate: 1, user: depot}
  omlox: {crs: "EPSG:4326"}
  dwm: {ids: {cart: 0012}}
`)
	var got struct {
		Latitude, Longitude, Lat, Lon float64
		Position                      struct {
			Coordinates [3]float64
			X, Y        float64
		}
	}
	for topic, miss := range map[string]func() float64{
		"skewd/room/home_assistant/cart/position": func() float64 { return missesCart(got.Latitude, got.Longitude) },
		"owntracks/depot/cart":                    func() float64 { return missesCart(got.Lat, got.Lon) },
		"/omlox/json/location_updates/pub/cart":   func() float64 { return missesCart(got.Position.Coordinates[1], got.Position.Coordinates[0]) },
		"dwm/node/0012/uplink/location":           func() float64 { return math.Hypot(got.Position.X-2, got.Position.Y-3) },
	} {
		subscriber.WaitLatest(topic, func(payload string) bool { return json.Unmarshal([]byte(payload), &got) == nil && miss() < 0.1 })
	}
	has := func(text string) func(string) bool {
		return func(payload string) bool { return strings.Contains(payload, text) }
	}
	subscriber.Wait("homeassistant/device_tracker/skewd__room__cart__location/config", 1)
	subscriber.WaitLatest("skewd/room/home_assistant/cart/zone", has(`"zone":"bay"`))
	subscriber.WaitLatest("owntracks/depot/cart/event", has(`"event":"enter"`))
	daemon.stop(t)
	subscriber.WaitLatest("dwm/node/0012/uplink/status", has("false"))
	subscriber.WaitLatest("skewd/room/gateways/gw/status", has("offline"))
}

func TestGpsdReportsATagsPosition(t *testing.T) {
	t.Parallel()
	program, nmea := testkit.Program(t, "gpsd"), testkit.FreeAddress(t)
	runService(t, roomYAML+roomOriginYAML+newCart(t).yaml()+fmt.Sprintf("mqtt: {listen: \"127.0.0.1:0\"}\noutputs: {nmea: [{tag: cart, listen: %q}]}\n", nmea))
	address := testkit.FreeAddress(t)
	_, port, _ := net.SplitHostPort(address)
	gpsd := startCommand(t, exec.Command(program, "-N", "-n", "-S", port, "tcp://"+nmea))
	defer func() { // a kill would leave its shared memory behind
		gpsd.signal(syscall.SIGTERM)
		<-gpsd.exited
	}()
	testkit.WaitForListener(t, address)
	client, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	_ = client.SetDeadline(time.Now().Add(testkit.Patience))
	fmt.Fprint(client, `?WATCH={"enable":true,"json":true}`+"\n")
	var last string
	for lines := bufio.NewScanner(client); lines.Scan(); last = lines.Text() {
		var report struct {
			Class            string
			Mode             int
			Time             time.Time
			Lat, Lon, AltHAE float64
		}
		if json.Unmarshal(lines.Bytes(), &report) == nil && report.Class == "TPV" && report.Mode == 3 &&
			missesCart(report.Lat, report.Lon) < 0.1 && math.Abs(report.AltHAE-541) < 0.01 && time.Since(report.Time).Abs() < time.Minute {
			t.Log(lines.Text())
			return
		}
	}
	t.Fatalf("gpsd never reported the cart; it last said %s", last)
}

func TestReplayInGeographicFormats(t *testing.T) {
	t.Parallel()
	table := writeFile(t, "ranges.csv", roomTable(30, 1797595200))
	local, placed := writeFile(t, "site.yaml", roomYAML), writeFile(t, "site.yaml", roomYAML+roomOriginYAML)
	fixes := strings.Count(mustSkewd(t, "replay", "-c", placed, table), "\n") - 1
	for format, perFix := range map[string]string{"geojson": `"Point"`, "gpx": "<trkpt ", "nmea:cart": "$GPRMC"} {
		if got := strings.Count(mustSkewd(t, "replay", "-c", placed, "--format", format, table), perFix); got != fixes || got == 0 {
			t.Errorf("%s has %d of the %d fixes", format, got, fixes)
		}
		if got := skewd(t, "replay", "-c", local, "--format", format, table); got.exit != 2 || got.stdout != "" || !strings.Contains(got.stderr, "no origin") {
			t.Errorf("%s with no origin: %+v", format, got)
		}
	}
}
