package config

import (
	"fmt"

	"skewd/internal/shared/broker"
	"skewd/internal/shared/yamlfile"
	"skewd/publish"
)

func checkMQTT(p *yamlfile.Problems, m publish.MQTT) {
	hasPassword := m.Password != "" || m.PasswordFile != ""
	if hasPassword && m.Username == "" {
		p.Addf("mqtt.username", "a password is never sent without a user name; add one")
	}
	if len(m.Brokers) == 0 {
		checkEmbedded(p, m, hasPassword)
		return
	}
	for i, text := range m.Brokers {
		key := "mqtt.broker"
		if len(m.Brokers) > 1 {
			key = fmt.Sprintf("%s[%d]", key, i)
		}
		if url, err := broker.ParseURL(text); err != nil {
			p.Addf(key, "%v", err)
		} else if tlsKey(m) != "" && !url.Encrypted() {
			p.Addf(key, "%s is not encrypted, so %s would be ignored; begin with tls:// or remove the TLS settings", url, tlsKey(m))
		}
	}
	if _, err := broker.Authorities(m); err != nil {
		p.Addf("mqtt.ca_file", "%v", err)
	}
	if _, err := broker.Identity(m); err != nil {
		p.Addf("mqtt.cert_file", "%v", err)
	}
}

func checkEmbedded(p *yamlfile.Problems, m publish.MQTT, hasPassword bool) {
	p.ListenAddress("mqtt.listen", m.Listen, m.Insecure || hasPassword,
		"set mqtt.username and mqtt.password_file, or mqtt.insecure: true")
	if m.Username != "" && !hasPassword {
		p.Addf("mqtt.username", "the embedded broker needs a password too; set mqtt.password_file")
	}
	if key := tlsKey(m); key != "" {
		p.Addf(key, "the embedded broker has no TLS; set mqtt.broker to a tls:// address, or remove this")
	}
}

// tlsKey names a TLS setting that is in use, if any is.
func tlsKey(m publish.MQTT) string {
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
