//go:build packaged

package systemd

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"skewd/internal/testkit"
)

// document has what the tests read of an OCI index, manifest or descriptor.
type document struct {
	Digest            string
	Platform          struct{ OS, Architecture, Variant string }
	Config            *document
	Manifests, Layers []document
}

type imageSettings struct {
	User            string
	Entrypoint, Env []string
	Cmd             []string
}

// unpackImages gives the root folder of each architecture's image, and the settings that they share.
func unpackImages(t *testing.T) (roots map[string]string, settings imageSettings) {
	t.Helper()
	dir := t.TempDir()
	run(t, "tar", "-xf", dist(t, "skewd-oci.tar"), "-C", dir)
	blob := func(d document) string {
		path := filepath.Join(dir, "blobs", strings.Replace(d.Digest, ":", "/", 1))
		if digest := fmt.Sprintf("sha256:%x", sha256.Sum256([]byte(read(t, path)))); digest != d.Digest {
			t.Fatalf("the blob %s has the digest %s", d.Digest, digest)
		}
		return path
	}
	decode := func(path string, into any) {
		if err := json.Unmarshal([]byte(read(t, path)), into); err != nil {
			t.Fatal(err)
		}
	}
	var archive, index document
	decode(dir+"/index.json", &archive)
	decode(blob(archive.Manifests[0]), &index)
	roots = map[string]string{}
	for _, entry := range index.Manifests {
		var manifest document
		decode(blob(entry), &manifest)
		decode(blob(*manifest.Config), &struct{ Config *imageSettings }{&settings})
		root := t.TempDir()
		for _, layer := range manifest.Layers {
			run(t, "tar", "-xzpf", blob(layer), "-C", root)
		}
		roots[entry.Platform.OS+"-"+entry.Platform.Architecture+entry.Platform.Variant] = root
	}
	return roots, settings
}

func TestImageHoldsEachBinaryAndRunsWithoutRoot(t *testing.T) {
	roots, settings := unpackImages(t)
	for _, arch := range architectures {
		if root := roots["linux-"+arch.name]; root == "" || read(t, root+settings.Entrypoint[0]) != read(t, dist(t, "skewd-linux-"+arch.name)) {
			t.Fatalf("the image lacks the binary for %s", arch.name)
		}
	}
	var user syscall.Credential
	if _, err := fmt.Sscanf(settings.User, "%d:%d", &user.Uid, &user.Gid); err != nil || user.Uid == 0 || user.Gid == 0 {
		t.Fatalf("the image's user is %q", settings.User)
	}
	root := roots["linux-"+runtime.GOARCH]
	if os.Getuid() != 0 {
		t.Log("without root, the binary runs as this user and outside the image's folder")
		scratchRoot(root).startDemo(t)
		return
	}
	if err := os.Chmod(root, 0o755); err != nil {
		t.Fatal(err)
	}
	contained := func(args ...string) *exec.Cmd {
		cmd := exec.Command(settings.Entrypoint[0], args...)
		cmd.Dir, cmd.Env, cmd.SysProcAttr = "/", settings.Env, &syscall.SysProcAttr{Chroot: root, Credential: &user}
		return cmd
	}
	awaitDemo(t, contained())

	// The default command, with a configuration mounted over the image's, can write to the volume.
	write(t, root+"/etc/skewd/site.yaml", fmt.Sprintf("mqtt: {listen: %q}\nhttp: {listen: %q}\ncapture: {dir: captures}\nsources: [{link: mqtt}]\n",
		testkit.FreeAddress(t), testkit.FreeAddress(t)))
	daemon := contained(settings.Cmd...)
	start(t, daemon)
	testkit.Eventually(t, "a capture", func() bool {
		captures, _ := filepath.Glob(root + "/var/lib/skewd/captures/*.skewd")
		return len(captures) > 0
	})
	if err := errors.Join(daemon.Process.Signal(syscall.SIGTERM), daemon.Wait()); err != nil {
		t.Error(err)
	}
}
