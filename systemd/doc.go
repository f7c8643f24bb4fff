// Package systemd has no code. It holds the service's unit, udev rule, configuration and Debian packaging, and their tests.
package systemd
