//go:build !linux

package daemon

func calendarSynchronised() bool { return false }
