// Command image packs Linux binaries as one multi-architecture OCI archive, on standard output.
// It is a module of its own, so that skewd does not depend on what it imports.
//
//	image VERSION site.yaml linux/amd64=BINARY linux/arm/v7=BINARY ...
package main

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/layout"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
	"github.com/google/go-containerregistry/pkg/v1/types"
)

// user is the number by which images usually run as other than root.
const user = 65532

func main() {
	log.SetFlags(0)
	if len(os.Args) < 4 {
		log.Fatal("usage: image VERSION CONFIG PLATFORM=BINARY...")
	}
	if err := pack(os.Stdout, os.Args[1], os.Args[2], os.Args[3:]); err != nil {
		log.Fatal("image: ", err)
	}
}

func pack(out io.Writer, version, config string, binaries []string) error {
	var index v1.ImageIndex = empty.Index
	for _, argument := range binaries {
		name, binary, _ := strings.Cut(argument, "=")
		platform, err := v1.ParsePlatform(name)
		if err != nil {
			return err
		}
		image, err := imageOf(platform, version, binary, config)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		index = mutate.AppendManifests(index, mutate.IndexAddendum{Add: image, Descriptor: v1.Descriptor{Platform: platform}})
	}
	dir, err := os.MkdirTemp("", "skewd-image")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	folder, err := layout.Write(dir, empty.Index)
	if err != nil {
		return err
	}
	// Podman names what it loads by the first of these, and Docker by the second.
	names := map[string]string{"org.opencontainers.image.ref.name": "localhost/skewd:latest", "io.containerd.image.name": "localhost/skewd:latest"}
	if err := folder.AppendIndex(index, layout.WithAnnotations(names)); err != nil {
		return err
	}
	archive := tar.NewWriter(out)
	return errors.Join(archive.AddFS(os.DirFS(dir)), archive.Close())
}

func imageOf(platform *v1.Platform, version, binary, config string) (v1.Image, error) {
	files, err := rootFiles(binary, config)
	if err != nil {
		return nil, err
	}
	layer, err := tarball.LayerFromOpener(func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(files)), nil },
		tarball.WithMediaType(types.OCILayer), tarball.WithCompressionLevel(6), tarball.WithCompressedCaching)
	if err != nil {
		return nil, err
	}
	image, err := mutate.ConfigFile(mutate.ConfigMediaType(mutate.MediaType(empty.Image, types.OCIManifestSchema1), types.OCIConfigJSON), &v1.ConfigFile{
		OS: platform.OS, Architecture: platform.Architecture, Variant: platform.Variant, RootFS: v1.RootFS{Type: "layers"},
		Config: v1.Config{
			User:       fmt.Sprintf("%d:%d", user, user),
			Entrypoint: []string{"/usr/bin/skewd"},
			Cmd:        []string{"run", "-c", "/etc/skewd/site.yaml"},
			Env:        []string{"PATH=/usr/bin", "STATE_DIRECTORY=/var/lib/skewd"},
			Volumes:    map[string]struct{}{"/var/lib/skewd": {}},
			Labels:     map[string]string{"org.opencontainers.image.version": version},
		},
	})
	if err != nil {
		return nil, err
	}
	return mutate.AppendLayers(image, layer)
}

// rootFiles is the image's whole file system, as a tar.
func rootFiles(binary, config string) ([]byte, error) {
	var files bytes.Buffer
	archive := tar.NewWriter(&files)
	for _, entry := range []struct {
		name   string
		mode   int64
		owner  int
		source string
	}{
		{"etc/", 0o755, 0, ""}, {"etc/skewd/", 0o755, 0, ""}, {"etc/skewd/site.yaml", 0o644, 0, config},
		{"tmp/", 0o1777, 0, ""}, // for the embedded broker
		{"usr/", 0o755, 0, ""}, {"usr/bin/", 0o755, 0, ""}, {"usr/bin/skewd", 0o755, 0, binary},
		{"var/", 0o755, 0, ""}, {"var/lib/", 0o755, 0, ""}, {"var/lib/skewd/", 0o700, user, ""},
	} {
		var content []byte
		if !strings.HasSuffix(entry.name, "/") {
			var err error
			if content, err = os.ReadFile(entry.source); err != nil {
				return nil, err
			}
		}
		if err := archive.WriteHeader(&tar.Header{Name: entry.name, Mode: entry.mode, Uid: entry.owner, Gid: entry.owner, Size: int64(len(content))}); err != nil {
			return nil, err
		}
		if _, err := archive.Write(content); err != nil {
			return nil, err
		}
	}
	err := archive.Close()
	return files.Bytes(), err
}
