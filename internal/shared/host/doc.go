// Package host hides how Linux, macOS and Windows differ in their files and sockets.
package host
