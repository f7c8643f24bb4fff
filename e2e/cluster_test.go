package e2e

import (
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/health"
	"skewd/internal/shared/rangejson"
	"skewd/internal/testkit"
	"skewd/positioning/obs"
)

// startCluster runs three NATS servers with MQTT listeners, and returns them with their URLs.
func startCluster(t *testing.T) (nodes []*server.Server, urls []string) {
	var routes []string
	for range 3 {
		routes = append(routes, "nats://"+testkit.FreeAddress(t))
	}
	for i, route := range routes {
		address, _ := net.ResolveTCPAddr("tcp", strings.TrimPrefix(route, "nats://"))
		options := &server.Options{
			ServerName: fmt.Sprint("node", i), Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, NoLog: true,
			JetStream: true, StoreDir: t.TempDir(), Routes: server.RoutesFromStr(strings.Join(routes, ",")),
			Cluster: server.ClusterOpts{Name: "site", Host: "127.0.0.1", Port: address.Port},
			MQTT:    server.MQTTOpts{Host: "127.0.0.1", Port: server.RANDOM_PORT, StreamReplicas: 3},
		}
		node, err := server.NewServer(options)
		if err != nil {
			t.Fatal(err)
		}
		node.Start()
		t.Cleanup(node.WaitForShutdown)
		t.Cleanup(node.Shutdown)
		if !node.ReadyForConnections(testkit.Patience) {
			t.Fatal("a node did not start")
		}
		nodes, urls = append(nodes, node), append(urls, fmt.Sprintf("tcp://127.0.0.1:%d", options.MQTT.Port))
	}
	testkit.Eventually(t, "the cluster to form", func() bool {
		for _, node := range nodes {
			if len(node.JetStreamClusterPeers()) == 3 {
				return true
			}
		}
		return false
	})
	return nodes, urls
}

// startGateway runs a forwarder that hears two of the room's anchors, too few for a fix of its own.
func startGateway(t *testing.T, name, brokers string, firstAnchor int, at func() r3.Vec) *service {
	port, round := testkit.NewPort(t), 0
	port.Serve(func(elapsed time.Duration, _ []byte) []byte {
		if round > int(elapsed/(100*time.Millisecond)) {
			return nil
		}
		round = int(elapsed/(100*time.Millisecond)) + 1
		return append(rangejson.Append(nil, obs.Observation{Tag: "cart", Value: roomRanges(at(), round)[firstAnchor:][:2]}), '\n')
	})
	return runService(t, fmt.Sprintf("site: room\ngateway: %s\nhttp: {listen: \"127.0.0.1:0\"}\nmqtt: {broker: [%s], forward: true}\n"+
		"sources: [{name: radio, driver: json, link: %s}]\n", name, brokers, port.Path))
}

func TestTwoGatewaysAndASolverOutliveAClusterNode(t *testing.T) {
	t.Parallel()
	binary(t)
	nodes, urls := startCluster(t)
	client := testkit.Subscribe(t, urls[2], "skewd/room/tags/#")
	brokers := fmt.Sprintf("%q, %q, %q", urls[0], urls[1], urls[2])
	var where cart
	where.sendTo(2, 3)
	at := func() r3.Vec { return *where.goal.Load() }
	daemons := []*service{
		startGateway(t, "south", brokers, 0, at),
		startGateway(t, "north", brokers, 2, at),
		runService(t, roomYAML+"mqtt: {broker: ["+brokers+"]}\nsources: [{name: gateways, link: mqtt}]\n"),
	}
	waitForCart(t, client, 2, 3)

	nodes[0].Shutdown()
	killed := time.Now()
	where.sendTo(2.6, 3.4)
	waitForCart(t, client, 2.6, 3.4)
	t.Logf("fixes resumed after %.1f s", time.Since(killed).Seconds())
	for _, daemon := range daemons {
		daemon.waitHealth("another node to be used", func(h health.Snapshot) bool { return h.Broker.Connected && h.Broker.Address != urls[0] })
	}
	daemons[2].waitHealth("both gateways' anchors to be heard", func(h health.Snapshot) bool {
		for _, anchor := range h.Anchors {
			if anchor.Age < 0 || anchor.Age > 0.5 {
				return false
			}
		}
		return len(h.Anchors) == 4
	})
}
