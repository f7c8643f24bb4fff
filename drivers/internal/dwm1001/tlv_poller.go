package dwm1001

import (
	"time"

	"skewd/internal/shared/wire"
)

const (
	askStatus   = "\x32\x00"
	askLocation = "\x0c\x00"
	// leaveShell first ends the line that the polls have filled.
	leaveShell = "\rquit\r"
)

const (
	// pollGap is the idle time before a poll. It lets an unexpected burst drain, and is the most that it delays a round.
	pollGap     = 15 * time.Millisecond
	replyWithin = 250 * time.Millisecond
	// missesBeforeQuit is how many polls go unanswered before the module is taken to be in its shell.
	missesBeforeQuit = 3
)

// poller asks for the status, and for the location only when that says there is a new one.
type poller struct {
	tlvFormat
	frames *wire.Frames
	// next is when to poll; awaiting says that a request is out until then.
	next     time.Duration
	awaiting bool
	misses   int
	// primed is set once a status has cleared the flag, which may have been raised long before the link opened.
	primed bool
	// answered and news are what Parse found in the bytes of this step.
	answered, news bool
}

func newPoller() *poller {
	p := &poller{next: replyWithin}
	p.frames = wire.NewFrames(p)
	return p
}

func (p *poller) Parse(reply []byte, _ wire.Emit) wire.Evidence {
	p.answered = true
	if len(reply) > returnSize && reply[returnSize] == typeStatus {
		p.news, p.primed = p.primed && hasNews(reply), true
	}
	return wire.None
}

func (p *poller) Step(now time.Duration, received []byte) []byte {
	p.answered, p.news = false, false
	p.frames.Decode(received, wire.Discard)
	switch {
	case p.news:
		p.misses = 0
		return p.request(now, askLocation)
	case p.answered:
		p.misses, p.awaiting, p.next = 0, false, now+pollGap
	case now < p.next:
	case len(received) > 0 && now < p.next+replyWithin:
		// The line is busy with something else, such as a fault report.
	case p.awaiting && p.misses+1 >= missesBeforeQuit:
		p.misses, p.awaiting, p.primed, p.next = 0, false, false, now+replyWithin
		return []byte(leaveShell)
	default:
		if p.awaiting {
			p.misses++
			p.frames = wire.NewFrames(p) // forget half a reply
		}
		return p.request(now, askStatus)
	}
	return nil
}

func (p *poller) request(now time.Duration, request string) []byte {
	p.awaiting, p.next = true, now+replyWithin
	return []byte(request)
}
