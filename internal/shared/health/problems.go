package health

import (
	"maps"
	"slices"
	"sync"
)

// Problems holds standing faults by their subject. The zero value is ready, and it is safe for concurrent use.
type Problems struct {
	mu        sync.Mutex
	bySubject map[string]string
}

// Set posts a fault, or clears it if problem is empty. It says whether that changed anything.
func (p *Problems) Set(subject, problem string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.bySubject == nil {
		p.bySubject = map[string]string{}
	}
	changed := p.bySubject[subject] != problem
	if p.bySubject[subject] = problem; problem == "" {
		delete(p.bySubject, subject)
	}
	return changed
}

// List returns the faults in alphabetical order.
func (p *Problems) List() []string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Sorted(maps.Values(p.bySubject))
}
