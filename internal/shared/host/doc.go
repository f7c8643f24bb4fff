// Package host hides how Windows differs from Linux and macOS in its files and sockets.
package host
