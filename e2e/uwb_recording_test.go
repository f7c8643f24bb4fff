package e2e

import (
	"bytes"
	"fmt"
	"net"
	"os/exec"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/testkit"
)

func TestARealDWM1001RecordingReachesMosquittoSub(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"mosquitto", "embedded"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			recording := testkit.ReadShared(t, "data/captures/dwm1001/les-tag-floor.txt")
			client := testkit.Program(t, "mosquitto_sub")
			key, address := "listen: %q", testkit.FreeAddress(t)
			if kind == "mosquitto" {
				key, address = `broker: "tcp://%s"`, testkit.StartMosquitto(t).Address
			}
			port := testkit.NewPort(t)
			site := fmt.Sprintf("sources: [{name: cart, link: %q}]\nhttp: {listen: \"127.0.0.1:0\"}\nmqtt: {"+key+"}\n", port.Path, address)
			daemon := start(t, "run", "-c", writeFile(t, "site.yaml", site))
			daemon.waitFor(t, "broker connected")
			daemon.waitFor(t, "source connected")

			host, number, _ := net.SplitHostPort(address)
			subscriber := startCommand(t, exec.Command(client, "-h", host, "-p", number, "-v",
				"-t", "skewd/default/gateways/+/status", "-t", "skewd/default/tags/cart/position"))
			subscriber.waitFor(t, "online")
			for line := range bytes.Lines(recording) {
				port.Send(line)
				time.Sleep(100 * time.Millisecond)
			}

			var fixes []publishedFix
			testkit.Eventually(t, "30 fixes", func() bool {
				fixes = nil
				for line := range strings.Lines(subscriber.output()) {
					if _, payload, isFix := strings.Cut(line, "/position "); isFix && strings.HasSuffix(line, "\n") {
						fixes = append(fixes, readFix(t, payload))
					}
				}
				return len(fixes) >= 30
			})
			worst := 0.0
			for _, fix := range fixes {
				worst = max(worst, fix.from(r3.Vec{X: 2, Y: 2}))
			}
			if t.Logf("%d fixes, at most %.3f m from (2, 2)", len(fixes), worst); worst > 0.25 {
				t.Errorf("fixes: %v", fixes)
			}
			daemon.stop(t)
		})
	}
}
