package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"skewd/internal/shared/broker"
	"skewd/internal/shared/yamlfile"
	"skewd/publish"
)

// stateDirectory is the folder that systemd gives the service to write in, if any.
func stateDirectory() string {
	first, _, _ := strings.Cut(os.Getenv("STATE_DIRECTORY"), ":")
	return first
}

// resolvePaths makes each relative path start from the file that gave it.
func resolvePaths(d *yamlfile.Decoder, c *Config) {
	if state := stateDirectory(); state != "" { // the service may not write beside its configuration
		c.Capture.Dir, c.State.Dir = yamlfile.Resolve(state, c.Capture.Dir), yamlfile.Resolve(state, c.State.Dir)
	}
	paths := map[string]*string{"capture.dir": &c.Capture.Dir, "state.dir": &c.State.Dir}
	for i, floor := range c.Floors {
		if plan := floor.Plan; plan != nil && !strings.HasPrefix(plan.Image, "data:") && !strings.Contains(plan.Image, "://") {
			paths[fmt.Sprintf("floors[%d].plan.image", i)] = &plan.Image
		}
	}
	for key, path := range map[string]*string{
		"mqtt.ca_file": &c.MQTT.CAFile, "mqtt.cert_file": &c.MQTT.CertFile, "mqtt.key_file": &c.MQTT.KeyFile,
		"mqtt.password_file": &c.MQTT.PasswordFile, "http.password_file": &c.HTTP.PasswordFile,
	} {
		*path = findCredential(*path)
		paths[key] = path
	}
	for key, path := range paths {
		*path = yamlfile.Resolve(d.Places[key].Dir, *path)
	}
}

// findCredential returns the path of a bare name among the credentials that systemd has loaded, or else the name.
func findCredential(name string) string {
	dir := os.Getenv("CREDENTIALS_DIRECTORY")
	if dir == "" || name != filepath.Base(name) {
		return name
	}
	if _, err := os.Stat(filepath.Join(dir, name)); err != nil {
		return name
	}
	return filepath.Join(dir, name)
}

// readPassword fills Password from PasswordFile. A fault does not quote the path, in case it is the password itself.
func readPassword(d *yamlfile.Decoder, section string, c *publish.Credentials) {
	key := section + ".password_file"
	if c.PasswordFile == "" {
		return
	}
	if c.Password != "" {
		d.Addf(key, "password is given too; keep one of the two")
		return
	}
	text, err := yamlfile.ReadText(c.PasswordFile)
	c.Password = publish.Secret(strings.TrimRight(text, "\n"))
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = failure.Err
	}
	switch {
	case err != nil:
		d.Addf(key, "cannot be read (%v); give a path, or the name of a credential that systemd loads", err)
	case c.Password == "" || strings.Contains(string(c.Password), "\n"):
		d.Addf(key, "the file must have one line, the password")
	default:
		return
	}
	c.Password = broker.Mask // so that the checks do not report it as missing too
}
