// Package systemd has no code. It holds the service's unit, udev rule, configuration, Debian packaging and container image, and their tests.
package systemd
