package web

import (
	"cmp"
	"maps"
	"slices"
	"sync"

	"skewd/positioning"
	"skewd/positioning/obs"
	"skewd/publish/internal/trackfile"
)

const (
	maxStreams = 32
	// recentEvents is how many zone events the map can look back on. MQTT carries them all.
	recentEvents = 100
)

// live is the latest word on every tag. It queues nothing: a client that is ready reads what is current.
type live struct {
	// mu is held only to copy, never to encode or send, so that publish is prompt.
	mu     sync.Mutex
	report *positioning.Report
	// untracked holds the tags that are coasting or lost, until the engine forgets them.
	untracked map[string]positioning.Status
	links     map[string]stampedLinks
	events    [recentEvents]stampedEvent
	// eventCount counts all events so far; event n is at n % recentEvents.
	eventCount uint64
	// seeks counts the times that all was replaced, and firstEvent is the first event since.
	seeks, firstEvent uint64
	streams           map[chan struct{}]bool

	// encoding lets one client encode a report for all of them.
	encoding sync.Mutex
	encoded  frame
}

type stampedLinks struct {
	time  obs.Time
	links []positioning.Link
}

type stampedEvent struct {
	time obs.Time
	positioning.ZoneEvent
}

// frame is the JSON of every tag as of one report.
type frame struct {
	report *positioning.Report
	seeks  uint64
	json   []byte
}

func newLive() *live {
	return &live{
		report: &positioning.Report{}, untracked: map[string]positioning.Status{},
		links: map[string]stampedLinks{}, streams: map[chan struct{}]bool{},
	}
}

func (l *live) publish(report *positioning.Report) {
	l.mu.Lock()
	l.take(report)
	l.mu.Unlock()
	l.wakeAll()
}

func (l *live) replace(reports []*positioning.Report) {
	l.mu.Lock()
	clear(l.untracked)
	clear(l.links)
	l.seeks, l.firstEvent = l.seeks+1, l.eventCount
	for _, report := range reports {
		l.take(report)
	}
	l.mu.Unlock()
	l.wakeAll()
}

func (l *live) take(report *positioning.Report) {
	l.report = report
	for _, tag := range report.Links {
		l.links[tag.Tag] = stampedLinks{report.Time, tag.Links}
	}
	for _, change := range report.Changes {
		if change.State == positioning.Tracking || change.Forgotten {
			delete(l.untracked, change.Tag)
		} else {
			l.untracked[change.Tag] = change
		}
		if change.State == positioning.Lost {
			delete(l.links, change.Tag)
		}
	}
	for _, event := range report.Events {
		l.events[l.eventCount%recentEvents] = stampedEvent{report.Time, event}
		l.eventCount++
	}
}

func (l *live) wakeAll() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for wake := range l.streams {
		select {
		case wake <- struct{}{}:
		default:
		}
	}
}

// subscribe returns a channel that is signalled when there is news, or false if there are too many already.
func (l *live) subscribe() (chan struct{}, bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.streams) >= maxStreams {
		return nil, false
	}
	wake := make(chan struct{}, 1)
	l.streams[wake] = true
	return wake, true
}

func (l *live) unsubscribe(wake chan struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.streams, wake)
}

func (l *live) linksOf(tag string) stampedLinks {
	l.mu.Lock()
	defer l.mu.Unlock()
	if latest, live := l.links[tag]; live {
		return latest
	}
	return stampedLinks{time: l.report.Time}
}

// eventsAfter returns those of the recent events that follow the first seen, and the new count.
// After more seeks than the caller knows of, it returns none yet.
func (l *live) eventsAfter(seen, seeks uint64) (events []stampedEvent, count uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if seeks != l.seeks {
		return nil, seen
	}
	seen = max(seen, l.firstEvent)
	for n := l.eventCount - min(l.eventCount-seen, recentEvents); n < l.eventCount; n++ {
		events = append(events, l.events[n%recentEvents])
	}
	return events, l.eventCount
}

func (l *live) frame() frame {
	l.encoding.Lock()
	defer l.encoding.Unlock()
	l.mu.Lock()
	report, seeks := l.report, l.seeks
	if report == l.encoded.report && seeks == l.encoded.seeks {
		l.mu.Unlock()
		return l.encoded
	}
	untracked := slices.Collect(maps.Values(l.untracked))
	l.mu.Unlock()

	slices.SortFunc(untracked, func(a, b positioning.Status) int { return cmp.Compare(a.Tag, b.Tag) })
	json := make([]byte, 0, len(l.encoded.json)*9/8)
	json = appendList(append(json, `{"fixes":`...), report.Fixes, func(dst []byte, fix *positioning.Fix) []byte {
		return trackfile.AppendJSON(dst, report.Time, fix)
	})
	json = appendList(append(json, `,"untracked":`...), untracked, appendStatus)
	l.encoded = frame{report, seeks, append(json, '}')}
	return l.encoded
}
