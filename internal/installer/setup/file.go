package setup

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"skewd/config"
	"skewd/internal/shared/host"
	"skewd/internal/shared/yamlfile"
)

const (
	backupSuffix = ".bak"
	// passwordFile is the name under which the packaged service looks for the broker's password.
	passwordFile = "mqtt_password"
)

var errChanged = errors.New("the file was changed by someone else meanwhile")

// file is a configuration file as it was read. Every save is that text with all the edits since, so undoing them restores it.
type file struct {
	path string
	text string
	// base is what the text means, and saved what the disk does.
	base, saved draft
	// disk is what the file held when it was last read or written, or nil if there was none.
	disk []byte
	// newPassword says that the broker's has been put in passwordFile.
	newPassword bool
}

// openFile reads a file, which need not exist. images gains the plans that it names.
func openFile(path string, images *images) (*file, *config.Config, error) {
	f := &file{path: path}
	var err error
	if f.disk, err = os.ReadFile(path); err == nil {
		f.text, err = yamlfile.ReadText(path)
	} else if errors.Is(err, fs.ErrNotExist) {
		_, err = os.Stat(filepath.Dir(path))
	}
	if err != nil {
		return nil, nil, err
	}
	cfg, err := config.Parse(path, f.text)
	if err != nil {
		return nil, nil, err
	}
	f.base = draftOf(cfg, images.name)
	f.saved = f.base
	return f, cfg, nil
}

// try returns the text that a draft would be saved as, and what that means.
func (f *file) try(d draft) (text string, cfg *config.Config, err error) {
	before := f.base
	if _, signsIn := d["mqtt"].(draft)["username"]; f.newPassword && signsIn {
		before, d = withPasswordFile(before, d)
	}
	if text, err = yamlfile.Edit[config.Config](f.text, before, d); err == nil {
		cfg, err = config.Parse(f.path, text)
	}
	return text, cfg, err
}

// save writes a valid draft, with its plans and any new password beside it, unless the file has changed.
func (f *file) save(d draft, images *images, password string) (*config.Config, error) {
	text, cfg, err := f.try(d)
	if err != nil {
		return nil, err
	}
	if now, err := os.ReadFile(f.path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	} else if !bytes.Equal(now, f.disk) {
		return nil, errChanged
	}
	dir := filepath.Dir(f.path)
	if password != "" {
		if err := host.ReplaceFile(filepath.Join(dir, passwordFile), []byte(password+"\n"), 0o600); err != nil {
			return nil, err
		}
		f.newPassword = true
		return f.save(d, images, "")
	}
	if err := images.store(cfg, dir); err != nil {
		return nil, err
	}
	if bytes.Contains(f.disk, []byte("\r\n")) {
		text = strings.ReplaceAll(text, "\n", "\r\n")
	}
	if err := f.replace([]byte(text)); err != nil {
		return nil, err
	}
	f.saved = d
	return cfg, nil
}

// replace puts data in the file's place in one step, and what was there in its backup.
func (f *file) replace(data []byte) error {
	target, mode := f.path, fs.FileMode(0o644)
	if info, err := os.Stat(f.path); err == nil {
		if bytes.Equal(data, f.disk) {
			return nil
		}
		if target, err = filepath.EvalSymlinks(f.path); err != nil {
			return err
		}
		// An old backup would keep its own mode, which may let more people read a password.
		mode = info.Mode().Perm()
		_ = os.Chmod(f.path+backupSuffix, mode)
		if err := host.ReplaceFile(f.path+backupSuffix, f.disk, mode); err != nil {
			return err
		}
	}
	if err := host.ReplaceFile(target, data, mode); err != nil {
		return err
	}
	f.disk = data
	return nil
}
