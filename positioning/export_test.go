package positioning

// States is the length of a tag's state.
func (e *Engine) States(tag string) int { return e.roster.byID[tag].Filter.Len() }
