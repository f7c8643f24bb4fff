//go:build linux

package e2e

import (
	"bufio"
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
	"gonum.org/v1/gonum/floats"

	"skewd/internal/shared/host"
	"skewd/internal/shared/rangejson"
	"skewd/internal/sim"
	"skewd/internal/testkit"
	"skewd/positioning/obs"
)

const (
	loadWarmUp = 3 * time.Second
	loadSpan   = 20 * time.Second
	loadSlice  = 10 * time.Millisecond
	// usualQueue is Mosquitto's default, which the other tests raise.
	usualQueue = "max_queued_messages 1000"
)

// eightAnchorHall has every tag range to all of its eight anchors ten times a second.
func eightAnchorHall(tags int) (scene sim.Scene, yaml string) {
	scene = sim.Hall(4, 2, 10, tags)
	yaml = "site: load\nhttp: {listen: \"127.0.0.1:0\"}\nanchors:\n"
	for _, anchor := range scene.Anchors {
		yaml += fmt.Sprintf("  - {id: %s, position: [%g, %g, %g]}\n", anchor.ID, anchor.Position[0], anchor.Position[1], anchor.Position[2])
	}
	return scene, yaml
}

// bareClient connects with no client library, whose cost would be charged to the two cores under test.
func bareClient(b *testing.B, address, id string, then ...packets.ControlPacket) net.Conn {
	conn, err := net.Dial("tcp", address)
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { conn.Close() })
	connect := packets.NewControlPacket(packets.Connect).(*packets.ConnectPacket)
	connect.ProtocolName, connect.ProtocolVersion, connect.CleanSession, connect.ClientIdentifier = "MQTT", 4, true, id
	for _, packet := range append([]packets.ControlPacket{connect}, then...) {
		if err := packet.Write(conn); err != nil {
			b.Fatal(err)
		}
		if _, err := packets.ReadPacket(conn); err != nil {
			b.Fatal(err)
		}
	}
	return conn
}

// rangeTraffic is the scene's MQTT packets, a slice of time each.
func rangeTraffic(scene sim.Scene) (traffic [][]byte) {
	simulator := sim.New(scene, 1)
	for at := time.Duration(0); at < loadWarmUp+loadSpan; at += loadSlice {
		var slice bytes.Buffer
		for o := range simulator.Until(obs.Time(at)) {
			ranges := o.Value.(obs.Ranges)
			for i := range ranges {
				ranges[i] = obs.Range{Anchor: ranges[i].Anchor, Metres: float64(int(ranges[i].Metres*1000)) / 1000}
			}
			publish := packets.NewControlPacket(packets.Publish).(*packets.PublishPacket)
			publish.TopicName, publish.Payload = "skewd/load/ranges/"+o.Tag, rangejson.Append(nil, obs.Observation{Value: ranges})
			_ = publish.Write(&slice)
		}
		traffic = append(traffic, slice.Bytes())
	}
	return traffic
}

// fixLatencies returns how long after its tick each fix arrived, for the ticks in a span.
func fixLatencies(conn net.Conn, from, to time.Time) (latencies []time.Duration) {
	_ = conn.SetReadDeadline(to.Add(time.Second))
	for in := bufio.NewReaderSize(conn, 1<<20); ; {
		if in.Buffered() == 0 {
			host.Gather(conn.(*net.TCPConn), 2*time.Millisecond) // waking for each fix would take a tenth of the machine
		}
		packet, err := packets.ReadPacket(in)
		if err != nil {
			return latencies
		}
		_, rest, _ := bytes.Cut(packet.(*packets.PublishPacket).Payload, []byte(`"time":"`))
		stamp, _, _ := bytes.Cut(rest, []byte(`"`))
		if tick, _ := time.Parse(time.RFC3339, string(stamp)); !tick.Before(from) && tick.Before(to) {
			latencies = append(latencies, time.Since(tick))
		}
	}
}

// cpuTime is what a running process has used on all cores.
func cpuTime(pid int) (total time.Duration) {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", pid))
	for _, thread := range threads {
		text, _ := os.ReadFile(thread)
		running, _, _ := strings.Cut(string(text), " ")
		nanoseconds, _ := strconv.ParseInt(running, 10, 64)
		total += time.Duration(nanoseconds)
	}
	return total
}

// publishTimes is the daemon's own histogram of tick to publish: how many ticks took no more than each bound, in ms.
func (s *service) publishTimes() (bounds, counts []float64) {
	_, metrics := s.get("/metrics")
	for _, bucket := range regexp.MustCompile(`skewd_publish_seconds_bucket{le="(.*)"} (\d+)`).FindAllStringSubmatch(metrics, -1) {
		seconds, _ := strconv.ParseFloat(bucket[1], 64)
		count, _ := strconv.ParseFloat(bucket[2], 64)
		bounds, counts = append(bounds, seconds*1e3), append(counts, count)
	}
	return bounds, counts
}

// quantile is the least bound that holds a share of the ticks.
func quantile(share float64, bounds, counts []float64) float64 {
	return bounds[slices.IndexFunc(counts, func(count float64) bool { return count >= share*counts[len(counts)-1] })]
}

// BenchmarkLoad sends ranges in and takes fixes out through Mosquitto. It times each tick to its publishing,
// and each fix to its subscriber, which adds the broker's share.
func BenchmarkLoad(b *testing.B) {
	// Mosquitto's default is to gather small writes. With set_tcp_nodelay it sends each message by itself, which costs it more.
	for _, c := range []struct {
		tags    int
		noDelay bool
	}{{500, false}, {1000, false}, {2000, false}, {2000, true}} {
		b.Run(fmt.Sprint("tags=", c.tags, "/nodelay=", c.noDelay), func(b *testing.B) {
			scene, yaml := eightAnchorHall(c.tags)
			traffic, broker := rangeTraffic(scene), testkit.StartMosquitto(b, fmt.Sprint("set_tcp_nodelay ", c.noDelay), usualQueue)
			s := runService(b, yaml+brokerYAML(broker.URL)+"sources: [{name: net, link: mqtt}]\n")
			s.waitFor(b, "source connected")
			subscribe := packets.NewControlPacket(packets.Subscribe).(*packets.SubscribePacket)
			subscribe.MessageID, subscribe.Topics, subscribe.Qoss = 1, []string{"skewd/load/tags/+/position"}, []byte{0}
			in, out := bareClient(b, broker.Address, "fixes", subscribe), bareClient(b, broker.Address, "ranges")

			began, measured := time.Now(), make(chan []time.Duration)
			go func() { measured <- fixLatencies(in, began.Add(loadWarmUp), began.Add(loadWarmUp+loadSpan)) }()
			var warmUp []float64
			for i, slice := range traffic {
				if i == int(loadWarmUp/loadSlice) {
					_, warmUp = s.publishTimes()
				}
				time.Sleep(time.Until(began.Add(time.Duration(i) * loadSlice)))
				if _, err := out.Write(slice); err != nil {
					b.Fatal(err)
				}
			}
			cpu, health := cpuTime(s.cmd.Process.Pid).Seconds()/time.Since(began).Seconds(), s.health()
			brokerCPU := cpuTime(broker.PID()).Seconds() / time.Since(began).Seconds()
			bounds, counts := s.publishTimes()
			floats.Sub(counts, warmUp)
			latencies := <-measured
			if slices.Sort(latencies); len(latencies) == 0 {
				b.Fatal("no fixes")
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(health.Loop.Overruns), "missed-ticks")
			b.ReportMetric(100*float64(len(latencies))/(float64(c.tags)*10*loadSpan.Seconds()), "%delivered")
			b.ReportMetric(quantile(0.5, bounds, counts), "publish-p50-ms")
			b.ReportMetric(quantile(0.99, bounds, counts), "publish-p99-ms")
			b.Log("ticks published within each bound in ms:", bounds, counts)
			b.ReportMetric(latencies[len(latencies)*99/100].Seconds()*1e3, "subscriber-p99-ms")
			b.ReportMetric(100*cpu, "%core")
			b.ReportMetric(100*brokerCPU, "broker-%core")
			b.ReportMetric(s.peakMegabytes(b), "peak-MB")
			if len(health.Drops) > 0 {
				b.Log("drops:", health.Drops)
			}
		})
	}
}

// BenchmarkOneTag is a DWM1001 on a serial port, the embedded broker and a subscriber.
func BenchmarkOneTag(b *testing.B) {
	s := runService(b, roomYAML+embeddedYAML+newCart(b).yaml())
	waitForCart(b, testkit.Subscribe(b, s.brokerURL, "skewd/#"), 2, 3)
	before := cpuTime(s.cmd.Process.Pid)
	time.Sleep(3 * loadSpan)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(100*(cpuTime(s.cmd.Process.Pid)-before).Seconds()/(3*loadSpan).Seconds(), "%core")
	b.ReportMetric(s.peakMegabytes(b), "peak-MB")
}

// BenchmarkReplay tracks a table of ten tags on one core, at two lengths, and prints CSV.
func BenchmarkReplay(b *testing.B) {
	scene, yaml := eightAnchorHall(10)
	for _, length := range []time.Duration{5 * time.Minute, 50 * time.Minute} {
		b.Run(length.String(), func(b *testing.B) {
			table, rows := []byte("time,tag,anchor,range\n"), 0
			for o := range sim.New(scene, 1).Until(obs.Time(length)) {
				for _, r := range o.Value.(obs.Ranges) {
					table, rows = fmt.Appendf(table, "%.3f,%s,%s,%.3f\n", o.Time.Seconds(), o.Tag, r.Anchor, r.Metres), rows+1
				}
			}
			cmd := exec.Command(binary(b), "replay", "-c", writeFile(b, "site.yaml", yaml), writeFile(b, "ranges.csv", string(table)))
			cmd.Env = append(os.Environ(), "GOMAXPROCS=1")
			if err := cmd.Start(); err != nil {
				b.Fatal(err)
			}
			// The kernel's own figure for a child's peak would include this process's memory.
			peak := 0.0
			for now, running := peakMegabytes(cmd.Process.Pid); running; now, running = peakMegabytes(cmd.Process.Pid) {
				peak = now
				time.Sleep(50 * time.Millisecond)
			}
			if err := cmd.Wait(); err != nil {
				b.Fatal(err)
			}
			cpu := cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(cpu.Seconds(), "cpu-s")
			b.ReportMetric(float64(rows)/cpu.Seconds(), "ranges/s")
			b.ReportMetric(peak, "peak-MB")
		})
	}
}
