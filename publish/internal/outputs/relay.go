package outputs

import (
	"context"
	"log/slog"
	"math"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/health"
	"skewd/internal/shared/num"
	"skewd/internal/shared/retry"
	"skewd/positioning"
	"skewd/positioning/obs"
)

const (
	// relayShelfLife is how long an update may wait for its connection.
	relayShelfLife = 250 * time.Millisecond
	// A peer that takes nothing for relayPatience is disconnected.
	relayPatience = 5 * time.Second
)

// update is what one tick has for a connection.
type update struct {
	at    obs.Time
	fixes []*positioning.Fix
	// rotation is the site's, in degrees anticlockwise from east to its x axis.
	rotation float64
	// resets counts the jumps of an output's one tag.
	resets uint8
	queued time.Time
}

// relay carries updates from the loop to the goroutine that writes to one connection. It has room for the newest alone,
// so that the loop never waits and the connection never gets a backlog.
type relay struct {
	newest chan update
	drops  *health.Drops
	stale  health.Cause
}

func newRelay(drops *health.Drops, stale health.Cause) *relay {
	return &relay{newest: make(chan update, 1), drops: drops, stale: stale}
}

// put must be called by one goroutine at a time.
func (r *relay) put(u update) {
	select {
	case old := <-r.newest:
		r.drop(old)
	default:
	}
	u.queued = time.Now()
	r.newest <- u
}

func (r *relay) drop(u update) { r.drops.Add(r.stale, len(u.fixes)) }

// serve writes updates until a write fails or ctx ends.
func (r *relay) serve(ctx context.Context, write func(update) error) error {
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case u := <-r.newest:
			if time.Since(u.queued) > relayShelfLife {
				r.drop(u)
			} else if err := write(u); err != nil {
				r.drop(u)
				return err
			}
		}
	}
}

// keepConnected repeats an output's attempts to connect, and shows why they fail, until the function that it returns is called.
func (o *Outputs) keepConnected(name string, log *slog.Logger, attempt retry.Attempt) context.CancelFunc {
	ctx, stop := context.WithCancel(context.Background())
	loop := retry.Loop{MaxPause: maxPause, Log: log.With("output", name), Up: "output connected", Down: "output unavailable; retrying"}
	loop.Status = func(connected bool, problem string) { o.problems.Set(name, choose(connected, "", name+": "+problem)) }
	go loop.Run(ctx, attempt)
	return stop
}

// fitToSteerBy says whether a fix rests on measurements of the last maxAge seconds. Its state does not tell:
// a tag that reports seldom is tracking all the while.
func fitToSteerBy(fix *positioning.Fix, maxAge float64) bool {
	c := fix.Covariance
	return fix.State == positioning.Tracking && fix.Age <= maxAge && num.Finite(num.Norm(fix.Position)+num.Norm(fix.Velocity)+c.XX+c.XY+c.XZ+c.YY+c.YZ+c.ZZ)
}

// eastNorthUp turns a fix from the site's axes into those of the Earth at the origin.
func eastNorthUp(fix *positioning.Fix, rotation float64) (position, velocity r3.Vec, covariance geo.Covariance) {
	turn := r3.NewRotation(rotation*math.Pi/180, r3.Vec{Z: 1}).Rotate
	c := fix.Covariance
	x, y, z := turn(r3.Vec{X: c.XX, Y: c.XY, Z: c.XZ}), turn(r3.Vec{X: c.XY, Y: c.YY, Z: c.YZ}), turn(r3.Vec{X: c.XZ, Y: c.YZ, Z: c.ZZ})
	east, north := turn(r3.Vec{X: x.X, Y: y.X, Z: z.X}), turn(r3.Vec{X: x.Y, Y: y.Y, Z: z.Y})
	return turn(fix.Position), turn(fix.Velocity), geo.Covariance{XX: east.X, XY: east.Y, XZ: east.Z, YY: north.Y, YZ: north.Z, ZZ: c.ZZ}
}

func rotationOf(origin *positioning.Origin) float64 {
	if origin == nil {
		return 0
	}
	return origin.Rotation
}
