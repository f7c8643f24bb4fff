package probe

import (
	"os"
	"path/filepath"
	"slices"
)

// Ports lists the serial ports under a folder such as /dev, each once, by the name least likely to change on a replug.
// It opens none of them, as the serial library's own listing would.
func Ports(dev string) (usb, onBoard []string) {
	var seen []string
	find := func(patterns ...string) (paths []string) {
		for _, pattern := range patterns {
			matches, _ := filepath.Glob(filepath.Join(dev, pattern)) // the patterns are well formed
			for _, path := range matches {
				if device, err := filepath.EvalSymlinks(path); err == nil && !slices.Contains(seen, device) {
					seen, paths = append(seen, device), append(paths, path)
				}
			}
		}
		return paths
	}
	// Adapters with no serial number share one name by ID, so the others are known by their sockets.
	usb = find("serial/by-id/*", "serial/by-path/*", "ttyACM*", "ttyUSB*", "cu.usb*")
	return usb, find("serial[0-9]", "ttyAMA*", "ttyTHS*")
}

// LastingName returns the one of ports that is the same device as path, or else path itself.
func LastingName(path string, ports []string) string {
	if target, _ := os.Readlink(path); target != "" {
		return path // the user's own choice of name
	}
	for _, port := range ports {
		if device, err := filepath.EvalSymlinks(port); err == nil && device == path {
			return port
		}
	}
	return path
}
