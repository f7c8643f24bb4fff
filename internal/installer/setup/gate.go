package setup

import (
	"crypto/rand"
	"crypto/subtle"
	"fmt"
	"io"
	"net"
	"net/http"
	"sync"
)

// gate keeps a page that is open to the network for those who can read the terminal.
// A token in the printed address admits one browser, which gets a cookie for it.
type gate struct {
	locked bool
	out    io.Writer

	mu                     sync.Mutex
	address, token, cookie string
}

func newGate(listen string, out io.Writer) *gate { return &gate{locked: !isLoopback(listen), out: out} }

func isLoopback(address string) bool {
	host, _, _ := net.SplitHostPort(address)
	return host == "localhost" || net.ParseIP(host).IsLoopback()
}

// invite prints where the page is.
func (g *gate) invite(address string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.locked {
		fmt.Fprintf(g.out, "Set up the site at this address. Ctrl-C stops.\n\n  http://%s/\n\n", address)
		return
	}
	g.address, g.cookie = address, rand.Text()
	g.renew("Set up the site at this address, which works once. Ctrl-C stops.")
}

func (g *gate) renew(heading string) {
	g.token = rand.Text()
	fmt.Fprintf(g.out, "%s\n\n", heading)
	for _, address := range reachable(g.address) {
		fmt.Fprintf(g.out, "  http://%s/?token=%s\n", address, g.token)
	}
	fmt.Fprintln(g.out)
}

// reachable spells out an address that stands for all of this machine's.
func reachable(address string) (all []string) {
	host, port, _ := net.SplitHostPort(address)
	if own, _ := net.InterfaceAddrs(); net.ParseIP(host).IsUnspecified() {
		for _, a := range own {
			if network, ok := a.(*net.IPNet); ok && network.IP.To4() != nil && !network.IP.IsLoopback() {
				all = append(all, net.JoinHostPort(network.IP.String(), port))
			}
		}
		return append(all, net.JoinHostPort("127.0.0.1", port))
	}
	return []string{address}
}

func (g *gate) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case !g.locked:
			next.ServeHTTP(w, r)
		case !g.admit(w, r):
			http.Error(w, "open the latest address that skewd setup has printed; each works once", http.StatusForbidden)
		case r.URL.Query().Has("token"):
			http.Redirect(w, r, "./", http.StatusSeeOther)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func (g *gate) admit(w http.ResponseWriter, r *http.Request) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	matches := func(given, secret string) bool {
		return secret != "" && subtle.ConstantTimeCompare([]byte(given), []byte(secret)) == 1
	}
	_, port, _ := net.SplitHostPort(g.address)
	name := "skewd-setup-" + port // a host's ports share their cookies
	if cookie, err := r.Cookie(name); err == nil && matches(cookie.Value, g.cookie) {
		return true
	}
	if r.Method != http.MethodGet || !matches(r.URL.Query().Get("token"), g.token) {
		return false
	}
	http.SetCookie(w, &http.Cookie{Name: name, Value: g.cookie, Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode})
	g.renew("That address has been used. For another browser:")
	return true
}
