package web

import (
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"skewd/internal/shared/health"
)

// Metrics serves /metrics. Labels come from the configuration and from fixed sets, never from tag IDs, so their number is bounded.
type Metrics struct {
	http.Handler
	tickTime, publishTime prometheus.Histogram
}

// NewMetrics reports whatever status returns at each scrape.
func NewMetrics(status func() health.Snapshot) *Metrics {
	m := &Metrics{
		tickTime:    latency("tick", "Time from when a tick was due until its fixes were handed to the outputs."),
		publishTime: latency("publish", "Time from when a tick was due until its fixes were written to the broker's socket."),
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(m.tickTime, m.publishTime, snapshotCollector(status),
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	m.Handler = promhttp.HandlerFor(registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError})
	return m
}

func latency(name, help string) prometheus.Histogram {
	return prometheus.NewHistogram(prometheus.HistogramOpts{
		Name: "skewd_" + name + "_seconds", Help: help,
		Buckets: []float64{0.001, 0.002, 0.005, 0.01, 0.015, 0.02, 0.025, 0.03, 0.04, 0.05, 0.075, 0.1, 0.2, 0.5, 1},
	})
}

// Tick records how long a tick took.
func (m *Metrics) Tick(took time.Duration) { m.tickTime.Observe(took.Seconds()) }

// Published records how long after its tick a report was sent. A step of the calendar can make that negative.
func (m *Metrics) Published(delay time.Duration) { m.publishTime.Observe(max(delay, 0).Seconds()) }

type snapshotCollector func() health.Snapshot

// Describe sends nothing, which tells the registry that the set of series varies.
func (snapshotCollector) Describe(chan<- *prometheus.Desc) {}

func (status snapshotCollector) Collect(ch chan<- prometheus.Metric) {
	s := status()
	all := series{ch: ch}
	all.by("version", s.Version).gauge("build_info", "Always 1.", 1)
	all.counter("ticks_total", "Ticks run.", s.Loop.Ticks)
	all.counter("tick_overruns_total", "Ticks skipped because the loop was late.", s.Loop.Overruns)
	all.counter("filter_updates_total", "Filter updates.", s.Loop.Updates)
	all.counter("filter_iterations_total", "Iterations that the updates took.", s.Loop.Iterations)
	all.gauge("broker_connected", "Whether the broker is connected.", flag(s.Broker.Connected))
	all.counter("published_total", "MQTT messages sent.", s.Broker.Published)
	all.gauge("problems", "Standing faults, which skewd status lists.", float64(len(s.Problems)))
	for state, count := range map[string]int{"tracking": s.Tags.Tracking, "coasting": s.Tags.Coasting, "lost": s.Tags.Lost} {
		all.by("state", state).gauge("tags", "Tags in each state.", float64(count))
	}
	for _, cause := range health.Causes() {
		all.by("cause", string(cause)).counter("drops_total", "Items discarded.", s.Drops[cause])
	}
	for _, source := range s.Sources {
		one := all.by("source", source.Name)
		one.gauge("source_connected", "Whether the source's link is open.", flag(source.Connected))
		one.counter("source_bytes_total", "Bytes read.", source.Bytes)
		one.counter("source_observations_total", "Observations decoded.", source.Observations)
		one.counter("source_corrupt_total", "Corrupt lines and frames skipped.", source.Corrupt)
		one.age("source_age_seconds", "Time since the source's last observation.", source.Age)
	}
	for _, anchor := range s.Anchors {
		one := all.by("anchor", anchor.ID)
		one.age("anchor_age_seconds", "Time since the anchor's last range.", anchor.Age)
		one.gauge("anchor_offset_meters", "How much too long the anchor's ranges read.", anchor.Offset)
		one.gauge("anchor_blocked_ratio", "Share of the anchor's recent ranges that looked obstructed.", anchor.Blocked)
		one.gauge("anchor_suspect", "Whether the anchor seems moved or mistyped.", flag(anchor.Suspect != ""))
	}
}

// series emits samples that share their labels.
type series struct {
	ch     chan<- prometheus.Metric
	labels prometheus.Labels
}

func (s series) by(label, value string) series {
	return series{s.ch, prometheus.Labels{label: strings.ToValidUTF8(value, "\uFFFD")}}
}

func (s series) emit(kind prometheus.ValueType, name, help string, value float64) {
	s.ch <- prometheus.MustNewConstMetric(prometheus.NewDesc("skewd_"+name, help, nil, s.labels), kind, value)
}

func (s series) gauge(name, help string, value float64) {
	s.emit(prometheus.GaugeValue, name, help, value)
}

func (s series) counter(name, help string, value uint64) {
	s.emit(prometheus.CounterValue, name, help, float64(value))
}

// age leaves out what was never heard.
func (s series) age(name, help string, seconds float64) {
	if seconds >= 0 {
		s.gauge(name, help, seconds)
	}
}

func flag(set bool) float64 {
	if set {
		return 1
	}
	return 0
}
