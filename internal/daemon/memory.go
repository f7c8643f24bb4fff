package daemon

import (
	"encoding/json"
	"time"
)

const (
	// The first save comes early, so that a site just set up survives its installer pulling the plug.
	firstSave = time.Minute
	// saveInterval is long, to spare a flash card.
	saveInterval = 15 * time.Minute
)

// memory saves what was learned, away from the loop.
type memory struct {
	next time.Time
	// latest holds the newest state that waits for the disk.
	latest chan json.RawMessage
	done   chan struct{}
}

// recall restores the state of an earlier run, from its folder if one is set, and returns what it restored.
func (d *Daemon) recall() json.RawMessage {
	if d.cfg.State.Dir == "" || d.cfg.MQTT.Forward {
		if d.pipeline.Restore(d.Learned) != nil {
			return nil
		}
		return d.Learned
	}
	file := stateIn(d.cfg.State.Dir)
	learned, err := file.Load(d.pipeline.Restore)
	if err != nil {
		d.Log.Warn("the site will be learned afresh", "error", err)
	}
	d.memory = &memory{next: time.Now().Add(firstSave), latest: make(chan json.RawMessage, 1), done: make(chan struct{})}
	go d.saveEach(file, d.memory)
	return learned
}

func (d *Daemon) saveEach(file *stateFile, m *memory) {
	defer close(m.done)
	for learned := range m.latest {
		err := file.Save(learned)
		if err == nil {
			d.board.problems.Set("state", "")
		} else if d.board.problems.Set("state", "cannot save what was learned: "+err.Error()) {
			d.Log.Error("cannot save what was learned; free some space or correct state.dir", "error", err)
		}
	}
}

func (d *Daemon) learned() json.RawMessage {
	learned, err := d.pipeline.Learned()
	if err != nil {
		d.journal.notice("cannot encode what was learned: " + err.Error())
	}
	return learned
}

// remember queues the present state in place of any that still waits.
func (d *Daemon) remember() {
	m := d.memory
	m.next = time.Now().Add(saveInterval)
	if learned := d.learned(); learned != nil {
		select {
		case <-m.latest:
		default:
		}
		m.latest <- learned
	}
}

func (m *memory) due() bool { return time.Now().After(m.next) }

func (m *memory) close() {
	close(m.latest)
	<-m.done
}
