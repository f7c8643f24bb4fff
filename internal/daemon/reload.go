package daemon

import (
	"context"
	"maps"
	"reflect"
	"slices"
	"strings"

	"skewd/config"
)

// watchHangups reads the configuration again on each SIGHUP, away from the loop, and passes a good one to it.
func (d *Daemon) watchHangups(ctx context.Context, running *config.Config) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-d.Hangup:
		}
		fresh, err := d.Reload()
		if err != nil {
			d.Log.Error("the new configuration is refused; the old settings keep running", "error", err)
			d.board.problems.Set("reload", "the last reload was refused, so the old settings keep running: "+err.Error())
			continue
		}
		problem := ""
		if keys := NeedRestart(running, fresh); len(keys) > 0 {
			problem = "restart skewd to apply the changes to: " + strings.Join(keys, ", ")
			d.Log.Warn(problem)
		}
		d.board.problems.Set("reload", problem)
		site := fresh.Site
		site.Name, site.Rate, site.Sources = running.Name, running.Rate, running.Sources
		d.Reconfigure(ctx, site)
	}
}

// Reconfigure hands the loop a site with the name, rate and sources that it has already. Any goroutine may call it.
func (d *Daemon) Reconfigure(ctx context.Context, site config.Site) {
	select {
	case <-ctx.Done():
	case d.reloads <- site:
	}
}

// NeedRestart names the changed keys that a reload does not apply.
func NeedRestart(old, fresh *config.Config) []string {
	keys := map[string][2]any{
		"site": {old.Name, fresh.Name}, "rate": {old.Rate, fresh.Rate}, "sources": {old.Sources, fresh.Sources},
		"gateway": {old.Gateway, fresh.Gateway}, "mqtt": {old.MQTT, fresh.MQTT}, "http": {old.HTTP, fresh.HTTP},
		"outputs": {old.Outputs, fresh.Outputs}, "capture": {old.Capture, fresh.Capture}, "state": {old.State, fresh.State},
	}
	maps.DeleteFunc(keys, func(_ string, values [2]any) bool { return reflect.DeepEqual(values[0], values[1]) })
	return slices.Sorted(maps.Keys(keys))
}
