package daemon

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
)

func restoreNumbers(saved json.RawMessage) error { return json.Unmarshal(saved, new([]int)) }

func TestSaveThenLoad(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	if got, err := stateIn(dir).Load(restoreNumbers); got != nil || err != nil {
		t.Fatalf("no file: %s, %v", got, err)
	}
	if err := stateIn(dir).Save(json.RawMessage(`[1,2]`)); err != nil {
		t.Fatal(err)
	}
	file := stateIn(dir)
	if got, err := file.Load(restoreNumbers); string(got) != `[1,2]` || err != nil {
		t.Fatalf("%s, %v", got, err)
	}
	before, _ := os.Stat(file.path)
	if err := file.Save(json.RawMessage(`[1,2]`)); err != nil {
		t.Fatal(err)
	}
	if after, _ := os.Stat(file.path); !os.SameFile(before, after) {
		t.Error("an unchanged state was written again")
	}
}

func TestUnusableFileIsSetAside(t *testing.T) {
	for text, aside := range map[string]string{
		"":                               "state.json.damaged",
		`{"version":1,"learned":[1,`:     "state.json.damaged",
		`{"version":1,"learned":"text"}`: "state.json.damaged",
		`{}`:                             "state.json.damaged",
		`{"version":2,"learned":[1]}`:    "state.json.v2",
	} {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, stateName), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		got, err := stateIn(dir).Load(restoreNumbers)
		kept, readErr := os.ReadFile(filepath.Join(dir, aside))
		if got != nil || err == nil || !strings.Contains(err.Error(), aside) || readErr != nil || string(kept) != text {
			t.Errorf("%q: got %s, %v; kept %q, %v", text, got, err, kept, readErr)
		}
	}
}

func TestDaemonsThatShareAFolderDoNotCollide(t *testing.T) {
	dir := t.TempDir()
	var daemons sync.WaitGroup
	for range 4 {
		daemons.Go(func() {
			for i := range 5 {
				if err := stateIn(dir).Save(json.RawMessage(strconv.Itoa(i))); err != nil {
					t.Error(err)
				}
			}
		})
	}
	daemons.Wait()
}
