// Package tune lets tests and benchmarks override the models' parameters by name.
package tune

import (
	"maps"
	"reflect"
	"slices"
	"strconv"
	"sync"
	"time"
)

// Set holds overrides by names such as "uwb.Spread". Durations are in seconds. A nil Set overrides nothing.
type Set struct {
	overrides map[string]float64

	mu       sync.Mutex
	defaults map[string]float64
}

// New returns a set of overrides.
func New(overrides map[string]float64) *Set {
	return &Set{overrides: maps.Clone(overrides), defaults: map[string]float64{}}
}

// Apply returns a model's parameters, a struct of numbers, with the overrides that start with its name.
func Apply[T any](s *Set, model string, defaults T) T {
	if s != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.apply(model, reflect.ValueOf(&defaults).Elem())
	}
	return defaults
}

func (s *Set) apply(name string, v reflect.Value) {
	override, given := s.overrides[name]
	switch {
	case v.Kind() == reflect.Struct:
		for field, value := range v.Fields() {
			s.apply(name+"."+field.Name, value)
		}
	case v.Kind() == reflect.Array:
		for i := range v.Len() {
			s.apply(name+"."+strconv.Itoa(i), v.Index(i))
		}
	case v.CanFloat():
		if s.defaults[name] = v.Float(); given {
			v.SetFloat(override)
		}
	case v.CanInt():
		unit := 1.0
		if v.Type() == reflect.TypeFor[time.Duration]() {
			unit = float64(time.Second)
		}
		if s.defaults[name] = float64(v.Int()) / unit; given {
			v.SetInt(int64(override * unit))
		}
	}
}

// Defaults returns every parameter that Apply has met, with its default.
func (s *Set) Defaults() map[string]float64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return maps.Clone(s.defaults)
}

// Unknown lists the overrides that name none of those.
func (s *Set) Unknown() []string {
	defaults := s.Defaults()
	return slices.DeleteFunc(slices.Sorted(maps.Keys(s.overrides)), func(name string) bool { _, ok := defaults[name]; return ok })
}
