//go:build unix

package probe

import (
	"os"
	"path/filepath"
	"slices"
)

// ExamplePort is how a port is named on this system.
const ExamplePort = "/dev/serial0"

// Attached lists this machine's serial ports.
func Attached() (usb, onBoard []string) { return Ports("/dev") }

// Named gives the name for a configuration of a port that the user has named.
func Named(port string, attached []string) (string, error) {
	path, err := filepath.Abs(port)
	return LastingName(path, attached), err
}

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
	usb = find("serial/by-id/*", "serial/by-path/*", "ttyACM*", "ttyUSB*", "cu.usb*", "cu.SLAB_USB*", "cu.wchusb*")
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
