package setup

import (
	"encoding/json"
	"maps"
	"reflect"
	"slices"

	"skewd/config"
	"skewd/internal/shared/broker"
	"skewd/internal/shared/yamlfile"
)

// draft is the part of a configuration that the page edits, under the file's keys, as encoding/json decodes it.
// A value may be whatever the user has typed: it is judged by the file that it would make.
type draft = map[string]any

// editable lists the page's keys. Of a section that lists some, it gets only those.
var editable = map[string][]string{
	"site": nil, "sources": nil, "anchors": nil, "tags": nil, "tag_height": nil, "zones": nil, "floors": nil, "outputs": nil,
	"mqtt": {"broker", "username"},
}

// draftOf gives the page a configuration with no secret in it. nameImage gives a plan's image its name there.
func draftOf(cfg *config.Config, nameImage func(image string) string) draft {
	shown := *cfg
	shown.MQTT.Brokers = nil
	for _, url := range cfg.MQTT.Brokers {
		shown.MQTT.Brokers = append(shown.MQTT.Brokers, yamlfile.Redact(url))
	}
	shown.Floors = slices.Clone(cfg.Floors)
	for i, floor := range shown.Floors {
		if floor.Plan != nil {
			shown.Floors[i].Plan = new(*floor.Plan)
			shown.Floors[i].Plan.Image = nameImage(floor.Plan.Image)
		}
	}
	var d draft
	encoded, _ := json.Marshal(shown) // the numbers of a valid configuration are finite
	_ = json.Unmarshal(encoded, &d)
	return restrict(d)
}

// restrict returns the editable part of d.
func restrict(d draft) draft {
	kept := draft{}
	for key, only := range editable {
		if kept[key] = d[key]; only != nil {
			section, _ := d[key].(draft)
			part := draft{}
			for _, inner := range only {
				part[inner] = section[inner]
			}
			kept[key] = part
		}
	}
	prune(kept)
	return kept
}

// prune removes the keys with no value, so that drafts that mean the same are equal.
func prune(value any) {
	switch value := value.(type) {
	case draft:
		maps.DeleteFunc(value, func(_ string, inner any) bool {
			prune(inner)
			items, isList := inner.([]any)
			return inner == nil || inner == "" || isList && len(items) == 0
		})
	case []any:
		for _, item := range value {
			prune(item)
		}
	}
}

// withPasswordFile returns the pair of drafts that also moves the broker's password to its file.
func withPasswordFile(before, after draft) (draft, draft) {
	with := func(d draft, key, value string) draft {
		d, section := maps.Clone(d), maps.Clone(d["mqtt"].(draft))
		d["mqtt"], section[key] = section, value
		return d
	}
	return with(before, "password", broker.Mask), with(after, "password_file", passwordFile)
}

// merge makes in theirs the changes that led from base to ours. Where both have changed one value or list, ours stays.
func merge(base, ours, theirs any) any {
	if reflect.DeepEqual(base, ours) {
		return theirs
	}
	was, _ := base.(draft)
	mine, isSection := ours.(draft)
	merged, both := theirs.(draft)
	if !isSection || !both {
		return ours
	}
	merged = maps.Clone(merged)
	for _, key := range slices.Concat(slices.Collect(maps.Keys(was)), slices.Collect(maps.Keys(mine))) {
		merged[key] = merge(was[key], mine[key], theirs.(draft)[key])
	}
	return merged
}
