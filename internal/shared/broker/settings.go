package broker

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strconv"
	"strings"
)

// Settings say which broker to use, or how to run the embedded one.
type Settings struct {
	// Brokers are tried in turn. With none, the embedded broker runs on Listen.
	Brokers []string `json:"broker"`
	Listen  string   `json:"listen"`
	// Credentials are sent to the broker; the embedded one demands them.
	Credentials `json:",inline"`
	// CAFile, CertFile and KeyFile are PEM files for a TLS broker.
	CAFile   string `json:"ca_file"`
	CertFile string `json:"cert_file"`
	KeyFile  string `json:"key_file"`
	// Insecure lets the embedded broker listen beyond loopback with no credentials.
	Insecure bool `json:"insecure"`
	// Forward makes this a gateway that sends its observations to a solver and tracks nothing itself.
	Forward bool `json:"forward"`
}

// Credentials are a user name and a password.
type Credentials struct {
	Username string `json:"username"`
	// Password is filled from PasswordFile on loading, if that is set.
	Password     Secret `json:"password"`
	PasswordFile string `json:"password_file"`
}

// Secret is text that prints as a mask. Convert it to string to use it.
type Secret string

// Mask is printed in place of a secret.
const Mask = "(hidden)"

// String hides the secret from fmt.
func (Secret) String() string { return Mask }

// GoString hides it from %#v.
func (Secret) GoString() string { return Mask }

// MarshalText hides the secret from JSON and logs.
func (Secret) MarshalText() ([]byte, error) { return []byte(Mask), nil }

// brokerSchemes gives each scheme's usual port and whether it is encrypted.
var brokerSchemes = map[string]struct {
	port string
	tls  bool
}{
	"tcp": {"1883", false}, "mqtt": {"1883", false}, "ws": {"80", false},
	"tls": {"8883", true}, "ssl": {"8883", true}, "mqtts": {"8883", true}, "wss": {"443", true},
}

// URL is a broker's address, complete with scheme and port. It prints without its user and password.
type URL struct{ url.URL }

func (b URL) String() string { return b.Scheme + "://" + b.Host }

// Encrypted reports whether the connection uses TLS.
func (b URL) Encrypted() bool { return brokerSchemes[b.Scheme].tls }

// WebSocket reports whether MQTT is carried inside a WebSocket.
func (b URL) WebSocket() bool { return strings.HasPrefix(b.Scheme, "ws") }

// ParseURL reads one entry of mqtt.broker. Its errors quote none of the text, which may hold a password.
func ParseURL(text string) (URL, error) {
	if !strings.Contains(text, "://") {
		text = "tcp://" + text
	}
	malformed := errors.New("this is not a broker's address; write tcp://host:1883 or tls://host:8883, and put a password in mqtt.password_file")
	parsed, err := url.Parse(text)
	if err != nil || parsed.Hostname() == "" {
		return URL{}, malformed
	}
	scheme, known := brokerSchemes[parsed.Scheme]
	if !known {
		return URL{}, errors.New("unknown scheme; begin with tcp://, tls://, ws:// or wss://")
	}
	broker := URL{*parsed}
	// A password with a bare /, ? or # in it spills into these parts, and its beginning poses as the port.
	rest := strings.TrimPrefix(parsed.Path, "/") + parsed.RawQuery + parsed.Fragment
	port, err := strconv.ParseUint(cmp.Or(parsed.Port(), scheme.port), 10, 16)
	if err != nil || port == 0 || strings.Contains(rest, "@") || rest != "" && !broker.WebSocket() {
		return URL{}, malformed
	}
	broker.Host = net.JoinHostPort(parsed.Hostname(), strconv.FormatUint(port, 10))
	return broker, nil
}

// tlsConfig reads the certificate files. Without ca_file the system's authorities are trusted.
func tlsConfig(m Settings) (*tls.Config, error) {
	roots, err := Authorities(m)
	if err != nil {
		return nil, err
	}
	certificates, err := Identity(m)
	if err != nil {
		return nil, err
	}
	return &tls.Config{RootCAs: roots, Certificates: certificates, MinVersion: tls.VersionTLS12}, nil
}

// Authorities reads ca_file, if that is set.
func Authorities(m Settings) (*x509.CertPool, error) {
	if m.CAFile == "" {
		return nil, nil
	}
	pem, err := os.ReadFile(m.CAFile)
	if err != nil {
		return nil, fmt.Errorf("cannot read the authority's certificate: %w", err)
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("%s holds no certificate; give a PEM file, which has a line BEGIN CERTIFICATE", m.CAFile)
	}
	return roots, nil
}

// Identity reads the client's certificate, if one is set.
func Identity(m Settings) ([]tls.Certificate, error) {
	if m.CertFile == "" && m.KeyFile == "" {
		return nil, nil
	}
	if m.CertFile == "" || m.KeyFile == "" {
		return nil, errors.New("a client certificate needs both mqtt.cert_file and mqtt.key_file")
	}
	certificate, err := tls.LoadX509KeyPair(m.CertFile, m.KeyFile)
	if err != nil {
		return nil, fmt.Errorf("cannot load the client certificate %s with the key %s: %w", m.CertFile, m.KeyFile, err)
	}
	return []tls.Certificate{certificate}, nil
}
