package config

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

// MQTT says which broker to use, or how to run the embedded one.
type MQTT struct {
	// Brokers are tried in turn. With none, the embedded broker runs on Listen.
	Brokers List   `json:"broker"`
	Listen  string `json:"listen"`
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

// brokerSchemes gives each scheme's usual port and whether it is encrypted.
var brokerSchemes = map[string]struct {
	port string
	tls  bool
}{
	"tcp": {"1883", false}, "mqtt": {"1883", false}, "ws": {"80", false},
	"tls": {"8883", true}, "ssl": {"8883", true}, "mqtts": {"8883", true}, "wss": {"443", true},
}

// BrokerURL is a broker's address, complete with scheme and port. It prints without its user and password.
type BrokerURL struct{ url.URL }

func (b BrokerURL) String() string { return b.Scheme + "://" + b.Host }

// Encrypted reports whether the connection uses TLS.
func (b BrokerURL) Encrypted() bool { return brokerSchemes[b.Scheme].tls }

// WebSocket reports whether MQTT is carried inside a WebSocket.
func (b BrokerURL) WebSocket() bool { return strings.HasPrefix(b.Scheme, "ws") }

// ParseBroker reads one entry of mqtt.broker. Its errors quote none of the text, which may hold a password.
func ParseBroker(text string) (BrokerURL, error) {
	if !strings.Contains(text, "://") {
		text = "tcp://" + text
	}
	malformed := errors.New("this is not a broker's address; write tcp://host:1883 or tls://host:8883, and put a password in mqtt.password_file")
	parsed, err := url.Parse(text)
	if err != nil || parsed.Hostname() == "" {
		return BrokerURL{}, malformed
	}
	scheme, known := brokerSchemes[parsed.Scheme]
	if !known {
		return BrokerURL{}, errors.New("unknown scheme; begin with tcp://, tls://, ws:// or wss://")
	}
	broker := BrokerURL{*parsed}
	// A password with a bare /, ? or # in it spills into these parts, and its beginning poses as the port.
	rest := strings.TrimPrefix(parsed.Path, "/") + parsed.RawQuery + parsed.Fragment
	port, err := strconv.ParseUint(cmp.Or(parsed.Port(), scheme.port), 10, 16)
	if err != nil || port == 0 || strings.Contains(rest, "@") || rest != "" && !broker.WebSocket() {
		return BrokerURL{}, malformed
	}
	broker.Host = net.JoinHostPort(parsed.Hostname(), strconv.FormatUint(port, 10))
	return broker, nil
}

// TLS reads the certificate files. Without ca_file the system's authorities are trusted.
func (m *MQTT) TLS() (*tls.Config, error) {
	roots, err := m.authorities()
	if err != nil {
		return nil, err
	}
	certificates, err := m.identity()
	if err != nil {
		return nil, err
	}
	return &tls.Config{RootCAs: roots, Certificates: certificates, MinVersion: tls.VersionTLS12}, nil
}

func (m *MQTT) authorities() (*x509.CertPool, error) {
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

func (m *MQTT) identity() ([]tls.Certificate, error) {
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

func (m *MQTT) check(p *problems) {
	hasPassword := m.Password != "" || m.PasswordFile != ""
	if hasPassword && m.Username == "" {
		p.addf("mqtt.username", "a password is never sent without a user name; add one")
	}
	if len(m.Brokers) == 0 {
		m.checkEmbedded(p, hasPassword)
		return
	}
	for i, text := range m.Brokers {
		key := "mqtt.broker"
		if len(m.Brokers) > 1 {
			key = fmt.Sprintf("%s[%d]", key, i)
		}
		if broker, err := ParseBroker(text); err != nil {
			p.addf(key, "%v", err)
		} else if m.tlsKey() != "" && !broker.Encrypted() {
			p.addf(key, "%s is not encrypted, so %s would be ignored; begin with tls:// or remove the TLS settings", broker, m.tlsKey())
		}
	}
	if _, err := m.authorities(); err != nil {
		p.addf("mqtt.ca_file", "%v", err)
	}
	if _, err := m.identity(); err != nil {
		p.addf("mqtt.cert_file", "%v", err)
	}
}

func (m *MQTT) checkEmbedded(p *problems, hasPassword bool) {
	p.listenAddress("mqtt.listen", m.Listen, m.Insecure || hasPassword,
		"set mqtt.username and mqtt.password_file, or mqtt.insecure: true")
	if m.Username != "" && !hasPassword {
		p.addf("mqtt.username", "the embedded broker needs a password too; set mqtt.password_file")
	}
	if key := m.tlsKey(); key != "" {
		p.addf(key, "the embedded broker has no TLS; set mqtt.broker to a tls:// address, or remove this")
	}
}

// tlsKey names a TLS setting that is in use, if any is.
func (m *MQTT) tlsKey() string {
	switch {
	case m.CAFile != "":
		return "mqtt.ca_file"
	case m.CertFile != "":
		return "mqtt.cert_file"
	case m.KeyFile != "":
		return "mqtt.key_file"
	}
	return ""
}
