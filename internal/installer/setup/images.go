package setup

import (
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"

	"skewd/config"
	"skewd/internal/shared/host"
	"skewd/internal/shared/lazy"
	"skewd/publish"
)

// The limits of one upload, and of all that are held, in bytes.
const maxUpload, maxUploads = 10 << 20, 100 << 20

// images are the plans that a draft can name: those of the file, and uploads, which reach the disk only with a save.
type images struct {
	// sources has the path or data: URL of each of the file's.
	sources map[string]string
	uploads map[string][]byte
	held    int
}

// name returns what the page calls an image of the file.
func (m *images) name(source string) string {
	if name := filepath.Base(source); m.uploads[name] != nil {
		return name
	}
	name := fmt.Sprintf("%.6x", sha256.Sum256([]byte(source)))
	m.sources[name] = source
	return name
}

var svgStart = lazy.Regexp(`(?s)^\x{FEFF}?\s*(<[?!].*?>\s*)*<svg[\s>]`)

// add keeps an upload under a name made from its content, so that it can replace no other file.
func (m *images) add(data []byte) (name string, err error) {
	kind, isImage := strings.CutPrefix(http.DetectContentType(data), "image/")
	if !isImage && svgStart().Match(data) {
		kind = "svg"
	}
	name = fmt.Sprintf("plan-%.6x.%s", sha256.Sum256(data), kind)
	switch {
	case (&publish.Plan{Image: name}).MediaType() == "":
		return "", errors.New("this is not a PNG, JPEG, GIF, WebP or SVG picture; export the plan as one, or take a screenshot of it")
	case m.uploads[name] != nil:
	case m.held+len(data) > maxUploads:
		return "", errors.New("too many plans have been tried; save, and start skewd setup again")
	default:
		m.uploads[name], m.held = data, m.held+len(data)
	}
	return name, nil
}

// read returns an image and its media type.
func (m *images) read(name string) (data []byte, mediaType string, err error) {
	if data := m.uploads[name]; data != nil {
		return data, (&publish.Plan{Image: name}).MediaType(), nil
	}
	plan := publish.Plan{Image: m.sources[name]}
	if _, encoded, _ := strings.Cut(plan.Image, ","); plan.Inline() {
		data, err = base64.StdEncoding.DecodeString(encoded)
	} else {
		data, err = os.ReadFile(plan.Image)
	}
	return data, plan.MediaType(), err
}

// store writes the uploads that a configuration names.
func (m *images) store(cfg *config.Config, dir string) error {
	for _, plan := range cfg.Published().Plans {
		name := filepath.Base(plan.Image)
		if data := m.uploads[name]; data != nil {
			if err := host.ReplaceFile(filepath.Join(dir, name), data, 0o644); err != nil {
				return err
			}
		}
	}
	return nil
}
