package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"time"

	"skewd/config"
	"skewd/internal/shared/health"
	"skewd/internal/shared/retry"
	"skewd/publish"
)

type statusCommand struct {
	Config  string `short:"c" placeholder:"FILE" help:"The daemon's configuration, for its address and password."`
	JSON    bool   `name:"json" help:"Print the API's own reply."`
	Address string `arg:"" optional:"" help:"The daemon's host:port, if not the one that it is configured with."`
}

func (c *statusCommand) Run(env *environment) error {
	server, err := config.LoadHTTP(c.Config)
	if err != nil {
		return usageError{err}
	}
	address := strings.TrimSuffix(strings.TrimPrefix(cmp.Or(c.Address, server.Listen), "http://"), "/")
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return usagef("%q is not an address; write host:port, such as 127.0.0.1:8080", address)
	}
	if host == "" || net.ParseIP(host).IsUnspecified() {
		address = net.JoinHostPort("127.0.0.1", port)
	}
	reply, err := askStatus(env, address, server.Credentials)
	if err != nil {
		return err
	}
	var snapshot health.Snapshot
	if err := json.Unmarshal(reply, &snapshot); err != nil || snapshot.Site == "" {
		return fmt.Errorf("%s is not a skewd; the daemon's log gives its address after map=", address)
	}
	if c.JSON {
		_, err = env.stdout.Write(reply)
		return err
	}
	return snapshot.Print(env.stdout)
}

func askStatus(env *environment, address string, credentials publish.Credentials) ([]byte, error) {
	request, err := http.NewRequestWithContext(env.ctx, http.MethodGet, "http://"+address+"/api/v1/status", nil)
	if err != nil {
		return nil, usageError{err}
	}
	if credentials.Username != "" {
		request.SetBasicAuth(credentials.Username, string(credentials.Password))
	}
	// An empty transport uses no proxy, which must not see the password.
	response, err := (&http.Client{Timeout: 5 * time.Second, Transport: &http.Transport{}}).Do(request)
	if err != nil {
		return nil, fmt.Errorf("no daemon answers at %s (%w); start it, or name its configuration with -c", address, retry.Plain(err))
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusUnauthorized {
		return nil, fmt.Errorf("the daemon at %s wants a password; name its configuration with -c", address)
	}
	return io.ReadAll(io.LimitReader(response.Body, 16<<20))
}
