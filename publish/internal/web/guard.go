package web

import (
	"crypto/sha256"
	"crypto/subtle"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"skewd/internal/shared/broker"
	"skewd/publish/internal/option"
)

// The health check says nothing of the site, so supervisors need no password for it.
const healthPath = "/healthz"

var securityHeaders = map[string]string{
	"Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
		"base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
	"Cross-Origin-Resource-Policy": "same-origin",
	"X-Content-Type-Options":       "nosniff",
	"Referrer-Policy":              "no-referrer",
	"Cache-Control":                "no-store",
}

// privateDomains cannot be registered on the internet, so no outside page is served from them.
var privateDomains = []string{".local", ".lan", ".internal", ".home.arpa"}

// guard keeps the site from other origins' pages, and from anyone without the password if there is one.
func guard(settings option.HTTP, next http.Handler) http.Handler {
	protected := settings.Username != "" || settings.Password != ""
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for name, value := range securityHeaders {
			w.Header().Set(name, value)
		}
		switch {
		case fromAnotherOrigin(r):
			http.Error(w, "pages on other origins may not read this server", http.StatusForbidden)
		case r.URL.Path == healthPath:
			next.ServeHTTP(w, r)
		case protected && !authorised(r, settings.Credentials):
			w.Header().Set("WWW-Authenticate", `Basic realm="skewd", charset="UTF-8"`)
			http.Error(w, "sign in with http.username and http.password", http.StatusUnauthorized)
		// A browser keeps a password for one host name, so a rebound name gains nothing where there is one.
		case !protected && !ownHost(r.Host, settings):
			http.Error(w, "this host name is not trusted; use the server's IP address, or set http.username and http.password", http.StatusForbidden)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// fromAnotherOrigin reports whether another site's page made the request. Following its link to the map is fine.
func fromAnotherOrigin(r *http.Request) bool {
	switch r.Header.Get("Sec-Fetch-Site") {
	case "same-origin", "none":
		return false
	case "": // browsers send that header only over HTTPS and to loopback
		origin := r.Header.Get("Origin")
		parsed, err := url.Parse(origin)
		return origin != "" && (err != nil || !strings.EqualFold(parsed.Host, r.Host))
	}
	return r.Header.Get("Sec-Fetch-Dest") != "document"
}

// ownHost reports whether a Host header is one that an outside page cannot have pointed here by DNS rebinding.
func ownHost(header string, settings option.HTTP) bool {
	host := hostName(header)
	if host == "" || host == "localhost" || host == hostName(settings.Listen) || net.ParseIP(host) != nil {
		return true
	}
	private := !strings.Contains(host, ".") || slices.ContainsFunc(privateDomains, func(d string) bool { return strings.HasSuffix(host, d) })
	return settings.Insecure && private
}

func hostName(address string) string {
	return strings.TrimSuffix(strings.ToLower((&url.URL{Host: address}).Hostname()), ".")
}

func authorised(r *http.Request, want broker.Credentials) bool {
	username, password, given := r.BasicAuth()
	return given && same(username, want.Username)&same(password, string(want.Password)) == 1
}

// same compares in a time that reveals neither length nor content.
func same(a, b string) int {
	hashA, hashB := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(hashA[:], hashB[:])
}
