//go:build packaged

// These tests examine what `make package` left in dist/. `make check-package` runs them.

package systemd

import (
	"debug/buildinfo"
	"debug/elf"
	"encoding/csv"
	"errors"
	"io/fs"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"skewd/internal/testkit"
)

var architectures = []struct{ name, debian, emulator string }{
	{"amd64", "amd64", "qemu-x86_64"}, {"arm64", "arm64", "qemu-aarch64"}, {"armv7", "armhf", "qemu-arm"},
}

func dist(t *testing.T, pattern string) string {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(testkit.Root(t), "dist", pattern))
	if len(paths) != 1 {
		t.Fatalf("%d files match dist/%s; run make package", len(paths), pattern)
	}
	return paths[0]
}

func TestEachPackageHoldsItsStaticBinary(t *testing.T) {
	for _, arch := range architectures {
		binary, deb, unpacked := dist(t, "skewd-linux-"+arch.name), dist(t, "skewd_*_"+arch.debian+".deb"), t.TempDir()
		run(t, "dpkg-deb", "--extract", deb, unpacked)
		if read(t, unpacked+"/usr/bin/skewd") != read(t, binary) {
			t.Errorf("%s does not hold %s", deb, binary)
		}
		file, err := elf.Open(binary)
		if err != nil {
			t.Fatal(err)
		}
		if slices.ContainsFunc(file.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP }) {
			t.Errorf("%s needs a dynamic linker", binary)
		}
		file.Close()
	}
}

// scratchRoot is a tree that dpkg manages in place of this machine.
type scratchRoot string

// install gives a new root with this machine's package in it.
func install(t *testing.T) (root scratchRoot, deb string) {
	t.Helper()
	root, deb = scratchRoot(t.TempDir()), dist(t, "skewd_*_"+runtime.GOARCH+".deb")
	run(t, "mkdir", "-p", root.path("var/lib/dpkg/updates"), root.path("var/lib/dpkg/info"))
	write(t, root.path("var/lib/dpkg/status"), "")
	root.dpkg(t, "--install", deb)
	return root, deb
}

func (r scratchRoot) path(name string) string { return filepath.Join(string(r), name) }

func (r scratchRoot) dpkg(t *testing.T, args ...string) {
	t.Helper()
	options := []string{"--root", string(r), "--log", r.path("dpkg.log"), "--force-script-chrootless", "--force-not-root", "--force-bad-path"}
	run(t, testkit.Program(t, "dpkg"), append(options, args...)...)
}

// startDemo runs the installed demo from an empty folder, and waits until it publishes a position.
func (r scratchRoot) startDemo(t *testing.T, environment ...string) *exec.Cmd {
	t.Helper()
	cmd := exec.Command(r.path("usr/bin/skewd"))
	cmd.Dir, cmd.Env = t.TempDir(), append([]string{"TMPDIR=" + t.TempDir()}, environment...)
	awaitDemo(t, cmd)
	return cmd
}

func start(t *testing.T, cmd *exec.Cmd) {
	t.Helper()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Process.Kill() })
}

// awaitDemo has a skewd with no arguments yet run the demo, until that publishes a position.
func awaitDemo(t *testing.T, cmd *exec.Cmd) {
	t.Helper()
	broker := testkit.FreeAddress(t)
	cmd.Args = append(cmd.Args, "demo", "--mqtt-listen", broker, "--http-listen", testkit.FreeAddress(t))
	start(t, cmd)
	subscriber := testkit.Subscribe(t, "tcp://"+broker, "skewd/+/tags/+/position")
	testkit.Eventually(t, "a position", func() bool { return len(subscriber.Messages("")) > 0 })
}

func TestInstalledPackageWorks(t *testing.T) {
	root, deb := install(t)
	skewd := root.path("usr/bin/skewd")
	version := strings.TrimSpace(run(t, "dpkg-deb", "--field", deb, "Version"))
	if got := run(t, skewd, "version"); !strings.Contains(got, " "+version+" ") {
		t.Errorf("the package is %s, and the binary says %s", version, got)
	}
	run(t, skewd, "check", "-c", root.path("etc/skewd/site.yaml"))
	for _, name := range []string{"usr/lib/systemd/system/skewd.service", "usr/lib/udev/rules.d/77-skewd.rules", "usr/share/doc/skewd/operating.md"} {
		read(t, root.path(name))
	}
	demo := root.startDemo(t)
	if err := errors.Join(demo.Process.Signal(syscall.SIGTERM), demo.Wait()); err != nil {
		t.Error(err)
	}
}

func TestManPageHasEveryCommandAndFlag(t *testing.T) {
	root, _ := install(t)
	skewd := root.path("usr/bin/skewd")
	man := exec.Command(testkit.Program(t, "man"), "--warnings", "--local-file", root.path("usr/share/man/man1/skewd.1.gz"))
	var warnings strings.Builder
	man.Env, man.Stderr = append(os.Environ(), "LC_ALL=C.UTF-8", "MANWIDTH=200"), &warnings
	page, err := man.Output()
	if err != nil || warnings.Len() > 0 {
		t.Fatalf("man: %v\n%s", err, &warnings)
	}
	commands := regexp.MustCompile(`(?m)^  ([a-z]+) `).FindAllStringSubmatch(run(t, skewd, "--help"), -1)
	if len(commands) < 10 {
		t.Fatalf("the help lists only %q", commands)
	}
	for _, command := range commands {
		_, section, found := strings.Cut(string(page), "\n   skewd "+command[1])
		section, _, _ = strings.Cut(section, "\n   skewd ")
		if !found {
			t.Errorf("the page lacks %s", command[1])
		}
		for _, flag := range regexp.MustCompile(`--[a-z-]+`).FindAllString(run(t, skewd, command[1], "--help"), -1) {
			if flag != "--help" && !strings.Contains(section, flag) {
				t.Errorf("the page lacks %s %s", command[1], flag)
			}
		}
	}
}

func TestBashCompletesCommandsAndFlags(t *testing.T) {
	root, _ := install(t)
	// The last word but one of what complete prints is the program that bash would ask.
	const ask = `PATH=$1/usr/bin; . "$1/usr/share/bash-completion/completions/skewd"; spec=($(complete -p skewd)); COMP_LINE=$2 "${spec[-2]//\'}"`
	for line, want := range map[string]string{"skewd rep": "replay", "skewd replay --smo": "--smooth", "skewd run -c ": "", "skewd ma": ""} {
		if got := strings.TrimSpace(run(t, "bash", "-c", ask, "bash", string(root), line)); got != want {
			t.Errorf("%q is completed with %q, want %q", line, got, want)
		}
	}
}

func TestLaptopBinariesAreForTheirSystems(t *testing.T) {
	for _, name := range []string{"windows-amd64.exe", "darwin-arm64", "darwin-amd64"} {
		info, err := buildinfo.ReadFile(dist(t, "skewd-"+name))
		if err != nil {
			t.Fatal(err)
		}
		system, arch, _ := strings.Cut(strings.TrimSuffix(name, ".exe"), "-")
		if built := info.String(); !strings.Contains(built, "GOOS="+system) || !strings.Contains(built, "GOARCH="+arch) {
			t.Errorf("%s was built as:\n%s", name, built)
		}
	}
}

func TestPlainBuildOfACloneKnowsItsCommitAndRunsTheDemo(t *testing.T) {
	clone, skewd := t.TempDir(), filepath.Join(t.TempDir(), "skewd")
	run(t, testkit.Program(t, "git"), "clone", "--quiet", "--depth=1", "file://"+testkit.Root(t), clone)
	run(t, "go", "-C", clone, "build", "-trimpath", "-o", skewd, "./cmd/skewd")
	if got, commit := run(t, skewd, "version"), run(t, "git", "-C", clone, "rev-parse", "HEAD"); !strings.HasPrefix(got, "skewd "+commit[:12]+" ") {
		t.Errorf("a build of %s says %s", commit, got)
	}
	if err := os.RemoveAll(clone); err != nil {
		t.Fatal(err)
	}
	demo := exec.Command(skewd)
	demo.Dir, demo.Env = t.TempDir(), []string{"TMPDIR=" + t.TempDir()}
	awaitDemo(t, demo)
}

// The unit does not restart after exit 2, which is how Go ends on the watchdog's signal by default.
func TestWatchdogKillIsNotTakenForABadConfiguration(t *testing.T) {
	root, _ := install(t)
	environment := regexp.MustCompile(`(?m)^Environment=(.*)`).FindStringSubmatch(read(t, "skewd.service"))
	demo := root.startDemo(t, environment[1:]...)
	_ = demo.Process.Signal(syscall.SIGABRT)
	if _ = demo.Wait(); !demo.ProcessState.Sys().(syscall.WaitStatus).Signaled() {
		t.Errorf("it ended with %v", demo.ProcessState)
	}
}

func TestUpgradeKeepsAnEditedConfiguration(t *testing.T) {
	root, deb := install(t)
	const edited = "site: edited\n"
	site := write(t, root.path("etc/skewd/site.yaml"), edited)

	tree, newer := filepath.Join(t.TempDir(), "tree"), filepath.Join(t.TempDir(), "newer.deb")
	run(t, "dpkg-deb", "--raw-extract", deb, tree)
	write(t, tree+"/DEBIAN/control", strings.Replace(read(t, tree+"/DEBIAN/control"), "Version: ", "Version: 1:", 1))
	run(t, "dpkg-deb", "-Znone", "--root-owner-group", "--build", tree, newer)
	root.dpkg(t, "--install", newer)
	if !strings.Contains(read(t, root.path("var/lib/dpkg/status")), "Version: 1:") || read(t, site) != edited {
		t.Errorf("after the upgrade the configuration is:\n%s", read(t, site))
	}

	state := root.path("var/lib/private/skewd")
	run(t, "mkdir", "-p", state)
	root.dpkg(t, "--remove", "skewd")
	run(t, "ls", site, state)
	root.dpkg(t, "--purge", "skewd")
	for _, path := range []string{site, state} {
		if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%s outlived the purge", path)
		}
	}
}

func TestArchitecturesAgreeToAMillimetre(t *testing.T) {
	uwb := testkit.Shared(t, "data/uwb/hanyang-nlos-b3")
	for name, args := range map[string][]string{
		"UWB":  {"replay", "--anchors", uwb + "/anchors.csv", uwb + "/ranges.csv"},
		"GNSS": {"replay", testkit.Shared(t, "data/gnss/ubx-hiroshima-static/20230919-114418.ubx")},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var want [][4]float64
			for i, arch := range architectures {
				command := append([]string{dist(t, "skewd-linux-"+arch.name)}, args...)
				if arch.name != runtime.GOARCH {
					command = slices.Insert(command, 0, testkit.Program(t, arch.emulator))
				}
				if got := track(t, command); i == 0 {
					want = got
				} else if apart := furthestApart(t, want, got); apart <= 0.001 {
					t.Logf("%s: %d fixes, at most %.4f m from amd64", arch.name, len(got), apart)
				} else {
					t.Errorf("%s is %.4f m from amd64", arch.name, apart)
				}
			}
		})
	}
}

// track returns the time, x, y and z of the fixes that a command prints.
func track(t *testing.T, command []string) (fixes [][4]float64) {
	t.Helper()
	out, err := exec.Command(command[0], command[1:]...).Output()
	if err != nil {
		t.Fatalf("%v: %v", command, err)
	}
	rows, err := csv.NewReader(strings.NewReader(string(out))).ReadAll()
	if err != nil || len(rows) < 10 {
		t.Fatalf("%v: %d rows, %v", command, len(rows), err)
	}
	for _, row := range rows[1:] {
		var fix [4]float64
		for i, column := range []string{"time", "x", "y", "z"} {
			if fix[i], err = strconv.ParseFloat(row[slices.Index(rows[0], column)], 64); err != nil {
				t.Fatal(err)
			}
		}
		fixes = append(fixes, fix)
	}
	return fixes
}

func furthestApart(t *testing.T, want, got [][4]float64) (metres float64) {
	t.Helper()
	if !slices.EqualFunc(want, got, func(w, g [4]float64) bool { return w[0] == g[0] }) {
		t.Fatalf("the times of the %d and %d fixes differ", len(want), len(got))
	}
	for i, w := range want {
		metres = max(metres, math.Hypot(math.Hypot(got[i][1]-w[1], got[i][2]-w[2]), got[i][3]-w[3]))
	}
	return metres
}
