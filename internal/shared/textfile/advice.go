package textfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"skewd/internal/shared/spelling"
)

// Advise adds a remedy to an error that ends with the system's refusal of a path. Any other is returned as it is.
func Advise(err error) error {
	refusal, ok := errors.AsType[*fs.PathError](err)
	if !ok || !strings.HasSuffix(err.Error(), refusal.Error()) {
		return err
	}
	switch {
	case errors.Is(refusal, fs.ErrNotExist):
		return fmt.Errorf("%w; %s", err, adviseOnAbsent(refusal.Path))
	case errors.Is(refusal, fs.ErrPermission):
		return fmt.Errorf("%w; change its permissions, or run skewd as a user who has them", err)
	case errors.Is(refusal, syscall.EISDIR):
		return fmt.Errorf("%w; name a file in it", err)
	case errors.Is(refusal, syscall.ENOTDIR):
		return fmt.Errorf("%w; a file stands where a folder is needed, so choose another path", err)
	}
	return err
}

func adviseOnAbsent(path string) string {
	dir := filepath.Dir(path)
	entries, err := os.ReadDir(dir)
	if err != nil {
		return fmt.Sprintf("there is no folder %s, so make it or correct the path", dir)
	}
	// Only the stems are compared, or a shared ending would make all short names alike.
	ending := filepath.Ext(path)
	var stems []string
	names := map[string]string{}
	for _, entry := range entries {
		stem := strings.TrimSuffix(entry.Name(), filepath.Ext(entry.Name()))
		if _, seen := names[stem]; entry.Name() != filepath.Base(path) && (!seen || filepath.Ext(entry.Name()) == ending) {
			stems, names[stem] = append(stems, stem), entry.Name()
		}
	}
	if stem, near := spelling.Closest(strings.TrimSuffix(filepath.Base(path), ending), stems); near {
		return fmt.Sprintf("did you mean %s?", filepath.Join(dir, names[stem]))
	}
	return "check the path"
}
