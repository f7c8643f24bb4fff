// Package e2e tests the built binary as users run it, against ptys, real brokers and a real browser.
package e2e
