package positioning

// States is the length of a tag's state.
func (e *Engine) States(tag string) int { return len(e.roster.byID[tag].filter.processes) }
