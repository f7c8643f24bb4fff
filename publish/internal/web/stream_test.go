package web

import (
	"bufio"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"skewd/internal/shared/health"
	"skewd/internal/testkit"
	"skewd/positioning"
	"skewd/publish/internal/option"
)

// watch opens a stream, and returns a function that skips to the next event of a kind and gives its data.
func (f *fixture) watch(t *testing.T) func(kind string) string {
	t.Helper()
	response, err := (&http.Client{Timeout: testkit.Patience}).Get("http://" + f.Address() + "/api/v1/stream")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { response.Body.Close() })
	lines := bufio.NewScanner(response.Body)
	return func(kind string) string {
		t.Helper()
		for lines.Scan() {
			if lines.Text() == "event: "+kind && lines.Scan() {
				return strings.TrimPrefix(lines.Text(), "data: ")
			}
		}
		t.Fatalf("no %s event: %v", kind, lines.Err())
		return ""
	}
}

func crowd(tags int) *positioning.Report {
	report := &positioning.Report{}
	for i := range tags {
		report.Fixes = append(report.Fixes, positioning.Fix{Tag: fmt.Sprint("T", i), State: positioning.Tracking})
		if i%10 == 0 {
			report.Links = append(report.Links, positioning.TagLinks{Tag: fmt.Sprint("T", i), Links: make([]positioning.Link, 8)})
		}
	}
	return report
}

func TestStream(t *testing.T) {
	f := serve(t, nil)
	for i := range recentEvents + 5 {
		f.Publish(&positioning.Report{Events: []positioning.ZoneEvent{{Tag: "T", Zone: fmt.Sprint(i)}}})
	}
	next := f.watch(t)
	expect := func(kind, want string, times int) {
		t.Helper()
		if got := next(kind); strings.Count(got, want) != times {
			t.Errorf("%s is %s, want %s in it %d times", kind, got, want, times)
		}
	}
	expect("site", `"site":"default"`, 1)
	expect("events", `"zone"`, recentEvents)
	expect("status", `"loop"`, 1)
	report := crowd(3)
	report.Events = []positioning.ZoneEvent{{Tag: "T0", Zone: "dock", Entered: true}}
	f.Publish(report)
	expect("tags", `"tracking"`, 3)
	expect("events", `"zone"`, 1)
	f.Reconfigure(option.Site{Name: "other", Rate: 10})
	expect("site", `"site":"other"`, 1)
}

func TestStalledClientIsCutOffAndCounted(t *testing.T) {
	f := serveImpatiently(t, 200*time.Millisecond, nil)
	fmt.Fprint(f.dial(t), "GET /api/v1/stream HTTP/1.1\r\nHost: localhost\r\n\r\n")
	testkit.Eventually(t, "the cut", func() bool {
		f.Publish(crowd(1000))
		return f.drops.Counts()[health.DropHTTPClientStalled] == 1 && f.connections.Load() == 0
	})
}

func TestStreamsAreBoundedAndEndWithTheServer(t *testing.T) {
	f := serve(t, nil)
	for range maxStreams {
		f.watch(t)("site")
	}
	if got := f.ask(t, "GET /api/v1/stream"); got.code != http.StatusServiceUnavailable || f.drops.Counts()[health.DropHTTPTooManyClients] != 1 {
		t.Errorf("one stream too many: %v, drops %v", got, f.drops.Counts())
	}
	f.Close()
	testkit.Eventually(t, "the streams' end", func() bool { return f.connections.Load() == 0 })
}

func BenchmarkPublish1000TagsUnwatched(b *testing.B) {
	l, report := newLive(), crowd(1000)
	for b.Loop() {
		l.publish(report)
	}
}
