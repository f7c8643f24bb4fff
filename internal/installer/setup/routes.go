package setup

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"skewd/ingest"
	"skewd/internal/shared/yamlfile"
)

const (
	maxDraft = 4 << 20 // bytes
	// uploadTime lets the largest plan cross a weak wireless link.
	uploadTime = time.Minute
)

// request is the body of every write but an upload. Revision is that of the draft which the page started from.
type request struct {
	Revision int64  `json:"revision"`
	Draft    draft  `json:"draft"`
	Password string `json:"password"`
}

// state is the answer to all of them.
type state struct {
	Revision int64 `json:"revision"`
	// Draft is left out for a page that has it.
	Draft   draft            `json:"draft,omitempty"`
	Faults  []yamlfile.Fault `json:"faults"`
	File    string           `json:"file"`
	Unsaved bool             `json:"unsaved"`
	// Surveyed says that the file gives some anchor a position, so that others may depend on its frame.
	Surveyed bool                  `json:"surveyed"`
	Devices  map[string]deviceView `json:"devices"`
	// Ports are attached, and no source's.
	Ports []string `json:"ports"`
	// Sample names the demo's plan.
	Sample string `json:"sample,omitempty"`
	// Error is why a request was refused, and Changed says that it was for the file having changed.
	Error   string `json:"error,omitempty"`
	Changed bool   `json:"changed,omitempty"`
}

var errStale = errors.New("the site was edited on another page meanwhile, and this one now shows that")

// routes adds the editor's to the map's.
func (e *Editor) routes(others http.Handler) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("/", others)
	mux.HandleFunc("GET /api/v1/setup", func(w http.ResponseWriter, r *http.Request) {
		e.mu.Lock()
		s := e.state(r.URL.Query().Get("revision") != fmt.Sprint(e.revision))
		e.mu.Unlock()
		reply(w, http.StatusOK, s)
	})
	mux.Handle("POST /api/v1/setup/draft", e.writer(e.edit))
	mux.Handle("POST /api/v1/setup/save", e.writer(e.save))
	mux.Handle("POST /api/v1/setup/merge", e.writer(e.merge))
	mux.HandleFunc("POST /api/v1/setup/plans", e.upload)
	mux.HandleFunc("GET /api/v1/setup/plans/{name}", e.servePlan)
	// Unlike the map's guard, this also refuses another origin's form, which navigates as a link does.
	return e.gate.guard(http.NewCrossOriginProtection().Handler(mux))
}

func (e *Editor) state(withDraft bool) state {
	s := state{Revision: e.revision, Faults: yamlfile.FaultsOf(e.faults), File: e.Path, Unsaved: e.unsaved(), Devices: e.monitor.view()}
	if withDraft {
		s.Draft = e.draft
	}
	s.Surveyed = len(e.saved.Published().Anchors) > 0
	if e.demo != nil {
		s.Sample = e.demo.plan
	} else if e.running != nil {
		usb, onBoard := e.Attached()
		s.Ports = slices.DeleteFunc(append(usb, onBoard...), func(port string) bool {
			return slices.ContainsFunc(e.running.Sources, func(s ingest.Source) bool { return samePort(s.Link, port) })
		})
	}
	return s
}

func samePort(a, b string) bool {
	first, err := filepath.EvalSymlinks(a)
	second, _ := filepath.EvalSymlinks(b)
	return a == b || err == nil && first == second
}

// writer serves a change, which is made only if the page has seen all earlier ones.
func (e *Editor) writer(change func(request) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		body, ok := readBody(w, r, "application/json", maxDraft)
		if !ok {
			return
		}
		var asked request
		if err := json.Unmarshal(body, &asked); err != nil {
			reply(w, http.StatusBadRequest, state{Error: err.Error()})
			return
		}
		e.mu.Lock()
		err := errStale
		if asked.Revision == e.revision {
			err = change(asked)
		}
		s := e.state(true)
		e.mu.Unlock()
		code := http.StatusOK
		if err != nil {
			code, s.Error, s.Changed = http.StatusConflict, err.Error(), errors.Is(err, errChanged)
		}
		reply(w, code, s)
	}
}

// edit keeps even a draft that is not valid, so that nothing typed is lost.
func (e *Editor) edit(asked request) error {
	e.draft = restrict(asked.Draft)
	e.revision++
	e.follow()
	return nil
}

func (e *Editor) save(asked request) error {
	if _, signsIn := e.draft["mqtt"].(draft)["username"]; asked.Password != "" && (!signsIn || strings.ContainsAny(asked.Password, "\r\n")) {
		return errors.New("a password must be one line, and needs a user name")
	}
	cfg, err := e.file.save(e.draft, &e.images, asked.Password)
	if err != nil {
		return err
	}
	e.Log.Info("saved", "file", e.Path)
	if err := e.apply(cfg); err != nil {
		return fmt.Errorf("the file was saved, but its settings cannot start: %w", err)
	}
	e.saved = cfg
	return nil
}

// merge reads the file again, and makes the unsaved edits in that.
func (e *Editor) merge(request) error {
	fresh, cfg, err := openFile(e.Path, &e.images)
	if err != nil {
		return err
	}
	merged := merge(e.file.saved, e.draft, fresh.base).(draft)
	e.file, e.saved = fresh, cfg
	return e.edit(request{Draft: merged})
}

func (e *Editor) upload(w http.ResponseWriter, r *http.Request) {
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(uploadTime)) // or the usual one holds
	data, ok := readBody(w, r, "application/octet-stream", maxUpload)
	if !ok {
		return
	}
	e.mu.Lock()
	name, err := e.images.add(data)
	e.mu.Unlock()
	if err != nil {
		reply(w, http.StatusUnprocessableEntity, state{Error: err.Error()})
		return
	}
	reply(w, http.StatusOK, map[string]string{"image": name})
}

func (e *Editor) servePlan(w http.ResponseWriter, r *http.Request) {
	e.mu.Lock()
	data, mediaType, err := e.images.read(r.PathValue("name"))
	e.mu.Unlock()
	if err != nil {
		http.NotFound(w, r)
		return
	}
	// An SVG that is opened by itself is a page, and must not run scripts on this origin.
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox")
	w.Header().Set("Content-Type", mediaType)
	_, _ = w.Write(data)
}

// readBody demands a type that no browser sends to another origin without leave, even one too old to say where a request is from.
func readBody(w http.ResponseWriter, r *http.Request, mediaType string, limit int64) (body []byte, ok bool) {
	if given, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); given != mediaType {
		reply(w, http.StatusUnsupportedMediaType, state{Error: "send this with Content-Type: " + mediaType})
		return nil, false
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if errors.As(err, new(*http.MaxBytesError)) {
		reply(w, http.StatusRequestEntityTooLarge, state{Error: fmt.Sprintf("this is larger than the limit of %d MB", limit>>20)})
	} else if err != nil {
		reply(w, http.StatusBadRequest, state{Error: err.Error()})
	}
	return body, err == nil
}

func reply(w http.ResponseWriter, code int, value any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_ = json.NewEncoder(w).Encode(value) // only a client that has gone fails it
}
