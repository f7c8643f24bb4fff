package e2e

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"skewd/internal/testkit"
)

var buildDir string

func TestMain(m *testing.M) {
	// These tests mostly wait, so more of them can overlap than there are cores. A -parallel flag still wins.
	_ = flag.Set("test.parallel", "8")
	var err error
	if buildDir, err = os.MkdirTemp("", "skewd-e2e"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(buildDir)
	m.Run()
}

var build = sync.OnceValues(func() (string, error) {
	// The test cache sees only files that this process looked at, so look at all that the binary is built from.
	for _, dir := range []string{"../cmd", "../config", "../drivers", "../ingest", "../internal", "../positioning", "../publish", "../go.mod"} {
		_ = filepath.WalkDir(dir, func(path string, _ fs.DirEntry, _ error) error {
			_, _ = os.Stat(path)
			return nil
		})
	}
	path := filepath.Join(buildDir, "skewd")
	args := append([]string{"build", "-ldflags=-s -w", "-o", path}, buildFlags...)
	if out, err := exec.Command("go", append(args, "../cmd/skewd")...).CombinedOutput(); err != nil {
		return "", fmt.Errorf("go build: %w\n%s", err, out)
	}
	return path, nil
})

// binary returns the path of the built skewd.
func binary(t testing.TB) string {
	t.Helper()
	path, err := build()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

type result struct {
	stdout, stderr string
	exit           int
}

// skewd runs a command to its end.
func skewd(t testing.TB, args ...string) result {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := exec.Command(binary(t), args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		t.Fatal(err)
	}
	return result{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// mustSkewd runs a command that must succeed, and returns its output.
func mustSkewd(t testing.TB, args ...string) string {
	t.Helper()
	got := skewd(t, args...)
	if got.exit != 0 {
		t.Fatalf("skewd %s: exit %d\n%s", strings.Join(args, " "), got.exit, got.stderr)
	}
	return got.stdout
}

// writeFile puts text in a new temporary file and returns its path.
func writeFile(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func readText(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// process is a program running in the background. The end of the test kills it.
type process struct {
	cmd    *exec.Cmd
	exited chan struct{}
	text   testkit.Log
}

// start runs skewd in the background.
func start(t testing.TB, args ...string) *process {
	t.Helper()
	return startCommand(t, exec.Command(binary(t), args...))
}

func startCommand(t testing.TB, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{cmd: cmd, exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr = &p.text, &p.text
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = cmd.Wait()
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.kill()
		if out := p.output(); t.Failed() || strings.Contains(out, "DATA RACE") {
			t.Errorf("%s printed:\n%s", filepath.Base(cmd.Path), out[max(0, len(out)-6000):])
		}
	})
	return p
}

// output is all that it has printed, on both streams.
func (p *process) output() string { return p.text.String() }

func (p *process) waitFor(t testing.TB, text string) {
	t.Helper()
	testkit.Eventually(t, fmt.Sprintf("%q in the output", text), func() bool { return strings.Contains(p.output(), text) })
}

func (p *process) signal(signal syscall.Signal) { _ = p.cmd.Process.Signal(signal) }

func (p *process) kill() {
	p.signal(syscall.SIGKILL)
	<-p.exited
}

// stop asks it to end, and requires a clean exit.
func (p *process) stop(t testing.TB) {
	t.Helper()
	p.signal(syscall.SIGTERM)
	select {
	case <-p.exited:
	case <-time.After(testkit.Patience):
		t.Fatal("still running after SIGTERM")
	}
	if code := p.cmd.ProcessState.ExitCode(); code != 0 {
		t.Fatalf("exit %d after SIGTERM", code)
	}
}
