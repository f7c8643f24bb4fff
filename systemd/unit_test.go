package systemd

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"skewd/config"
	"skewd/internal/testkit"
)

// run returns all that a command printed. It must succeed.
func run(t *testing.T, program string, args ...string) string {
	t.Helper()
	out, err := exec.Command(program, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", program, strings.Join(args, " "), err, out)
	}
	return string(out)
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func write(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

// systemd-analyze only warns of a setting that it does not know, so its silence is the test.
func TestUnitVerifies(t *testing.T) {
	// It requires the program to exist.
	unit := strings.ReplaceAll(read(t, "skewd.service"), "/usr/bin/skewd", testkit.Program(t, "true"))
	if out := run(t, testkit.Program(t, "systemd-analyze"), "verify", write(t, filepath.Join(t.TempDir(), "skewd.service"), unit)); out != "" {
		t.Error(out)
	}
}

func TestUnitExposureIsAtMostTwo(t *testing.T) {
	out := run(t, testkit.Program(t, "systemd-analyze"), "security", "--offline=true", "--threshold=20", "./skewd.service")
	t.Log(regexp.MustCompile("Overall.*").FindString(out))
}

func TestUnitLeavesSerialPortsInReach(t *testing.T) {
	unit := read(t, "skewd.service")
	if found := regexp.MustCompile(`(?m)^(PrivateDevices|PrivateUsers|DeviceAllow|DevicePolicy|ProtectClock)=`).FindString(unit); found != "" {
		t.Errorf("%s can shut out serial ports", found)
	}
	if !strings.Contains(unit, "\nSupplementaryGroups=dialout\n") {
		t.Error("the service is not in the group that owns serial ports")
	}
}

func TestConfigurationIsValidAsShipped(t *testing.T) {
	if cfg, err := config.Load("site.yaml"); err != nil || len(cfg.Sources) == 0 {
		t.Fatalf("%+v, %v", cfg, err)
	}
}

// The examples are tried as the service would read them, with the credentials that the unit loads.
func TestEveryExampleIsValid(t *testing.T) {
	credentials, state := t.TempDir(), t.TempDir()
	t.Setenv("CREDENTIALS_DIRECTORY", credentials)
	t.Setenv("STATE_DIRECTORY", state)
	for _, match := range regexp.MustCompile(`(?m)^LoadCredential=(\w+):`).FindAllStringSubmatch(read(t, "skewd.service"), -1) {
		write(t, filepath.Join(credentials, match[1]), "secret of "+match[1]+"\n")
	}
	uncommented := regexp.MustCompile(`(?m)^#(\w|  )`).ReplaceAllString(read(t, "site.yaml"), "$1")
	cfg, err := config.Load(write(t, filepath.Join(t.TempDir(), "site.yaml"), uncommented))
	if err != nil {
		t.Fatal(err)
	}
	if cfg.MQTT.Password != "secret of mqtt_password" || cfg.HTTP.Password != "secret of http_password" ||
		cfg.Capture.Dir != filepath.Join(state, "captures") || len(cfg.Anchors) != 4 || len(cfg.Sources) != 2 {
		t.Errorf("%+v", cfg)
	}
}
