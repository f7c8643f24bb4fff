package config

// HTTP configures the map, the API and the metrics.
type HTTP struct {
	Listen      string `json:"listen"`
	Credentials `json:",inline"`
	// Insecure lets the server listen beyond loopback with no credentials.
	Insecure bool `json:"insecure"`
}

// Capture records every source's bytes when Dir is set.
type Capture struct {
	Dir string `json:"dir"`
	// MaxMegabytes is the folder's budget: the oldest captures are deleted to keep within it.
	MaxMegabytes float64 `json:"max_mb"`
}

// State says where what was learned is kept across restarts. The default is systemd's state directory, if any.
type State struct {
	Dir string `json:"dir"`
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

const mask = "(hidden)"

// String hides the secret from fmt.
func (Secret) String() string { return mask }

// GoString hides it from %#v.
func (Secret) GoString() string { return mask }

// MarshalText hides the secret from JSON and logs.
func (Secret) MarshalText() ([]byte, error) { return []byte(mask), nil }

// List is one string or a list of them.
type List []string
