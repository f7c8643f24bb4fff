package outputs

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"skewd/internal/testkit"
	"skewd/positioning"
	"skewd/publish/internal/option"
)

func square(name string, side float64) positioning.Zone {
	return positioning.Zone{Name: name, Polygon: [][2]float64{{0, 0}, {side, 0}, {side, side}, {0, side}}}
}

func inZones(tag string, zones ...string) positioning.Fix {
	fix := placed(fixOf(tag))
	fix.Zones = append([]string{}, zones...)
	return fix
}

func TestOccupancyAndInnermostZone(t *testing.T) {
	t.Parallel()
	url := testkit.StartMosquitto(t).URL
	subscriber, r := testkit.Subscribe(t, url, "#"), startRig(t, url, with(option.Outputs{HomeAssistant: &option.HomeAssistant{}}))
	shelf := square("shelf", 2)
	shelf.MinZ = new(1.0)
	r.Reconfigure(option.Site{Zones: []positioning.Zone{square("a/hall", 20), square("dock", 2), shelf, square("yard", 5)}})
	const states = "skewd/hall/home_assistant/"
	r.send(tick(noon, inZones("cart", "a/hall", "dock", "shelf"), inZones("fork", "a/hall")))
	subscriber.WaitLatest(states+"cart/zone", has(`{"zone":"a/hall","zones":["a/hall","dock","shelf"],"innermost":"shelf"}`))
	subscriber.WaitLatest(states+"a%2Fhall/occupants", has(`{"count":2,"tags":["cart","fork"]}`))
	subscriber.WaitLatest(states+"dock/occupancy", has("ON"))
	if got, said := retained(t, url)[states+"yard/occupancy"]; said {
		t.Errorf("the yard is %s before tags have had time to be found", got)
	}

	r.send(tick(noon.Add(vacantAfter), inZones("fork", "a/hall"))) // the cart is lost
	subscriber.WaitLatest(states+"yard/occupancy", has("OFF"))
	subscriber.WaitLatest(states+"dock/occupancy", has("OFF"))
	subscriber.WaitLatest(states+"a%2Fhall/occupants", has(`{"count":1,"tags":["fork"]}`))

	r.Reconfigure(option.Site{Zones: []positioning.Zone{square("yard", 5)}})
	r.drain()
	if got := topicsUnder(t, url, "homeassistant/binary_sensor/"); len(got) != 1 || len(topicsUnder(t, url, states+"dock")) > 0 {
		t.Errorf("after a reload: %v", got)
	}
}

func TestRestingTagIsHeldStillAndAMovingOneIsNot(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, sigma := range []float64{0.02, 0.1, 2} {
		var s steady
		changes, x := 0, 0.0
		for second := range 640 {
			if second >= 600 && second < 620 {
				x += 1 + 10*sigma
			}
			fix := fixOf("cart")
			fix.Covariance = positioning.Covariance{XX: sigma * sigma, YY: sigma * sigma}
			// A filter's error is mostly a bias that stays, and only in part new each second.
			fix.Position.X, fix.Position.Y = x+sigma*random.NormFloat64()/2, sigma*random.NormFloat64()/2
			if s.update(noon.Add(time.Duration(second)*time.Second), &fix) && second > 2 && second < 600 {
				changes++
			}
			if math.Abs(s.fix.Position.X-x) > 2.5*sigma {
				t.Fatalf("σ %g: at %d s it shows %g for %g", sigma, second, s.fix.Position.X, x)
			}
		}
		if changes > 0 {
			t.Errorf("σ %g: %d changes in ten minutes of rest", sigma, changes)
		}
	}
}
