package config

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

func (m *MQTT) check(*problems) {}
