package web

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"

	"skewd/internal/shared/geo"
	"skewd/publish/internal/option"
)

// siteView is the part of a site that is drawn. It leaves out the sources, and paths on this machine.
type siteView struct {
	Name    string       `json:"site"`
	Rate    float64      `json:"rate"`
	Origin  *originView  `json:"origin,omitempty"`
	Anchors []anchorView `json:"anchors"`
	Zones   []zoneView   `json:"zones"`
	Floors  []floorView  `json:"floors"`
	// Names are the tags', by ID.
	Names map[string]string `json:"names,omitempty"`
	// Setup tells the page to show the editor.
	Setup bool `json:"setup,omitempty"`
	// plans are the floors' own, with their paths.
	plans []*option.Plan
}

type originView struct {
	Lat      float64 `json:"lat"`
	Lon      float64 `json:"lon"`
	Height   float64 `json:"height"`
	Rotation float64 `json:"rotation"`
}

type anchorView struct {
	ID       string     `json:"id"`
	Position [3]float64 `json:"position"`
	Offset   *float64   `json:"offset,omitempty"`
}

type zoneView struct {
	Name    string       `json:"name"`
	Polygon [][2]float64 `json:"polygon"`
	MinZ    *float64     `json:"min_z,omitempty"`
	MaxZ    *float64     `json:"max_z,omitempty"`
	Dwell   *float64     `json:"dwell,omitempty"`
}

type floorView struct {
	Name  string       `json:"name"`
	Level int          `json:"level"`
	Z     float64      `json:"z"`
	Plan  *option.Plan `json:"plan,omitempty"`
}

func newSiteView(site option.Site, log *slog.Logger) *siteView {
	view := &siteView{
		Name: site.Name, Rate: site.Rate, Names: site.Names, Origin: (*originView)(site.Origin),
		Anchors: []anchorView{}, Zones: []zoneView{}, Floors: make([]floorView, len(site.Floors)), plans: make([]*option.Plan, len(site.Floors)),
	}
	for _, anchor := range site.Anchors {
		view.Anchors = append(view.Anchors, anchorView{anchor.ID, geo.Array(anchor.Position), anchor.Offset})
	}
	for _, zone := range site.Zones {
		view.Zones = append(view.Zones, zoneView(zone))
	}
	for i, floor := range site.Floors {
		view.Floors[i] = floorView{Name: floor.Name, Level: floor.Level, Z: floor.Z}
		if plan, drawn := site.Plans[floor.Name]; drawn {
			view.plans[i], view.Floors[i].Plan = &plan, &option.Plan{Image: fmt.Sprint("api/v1/plans/", i), Bounds: plan.Bounds, Rotation: plan.Rotation}
			if _, err := os.Stat(plan.Image); err != nil && !plan.Inline() {
				log.Warn("the map cannot show a floor's plan", "floor", floor.Name, "error", err)
			}
		}
	}
	return view
}

func (s *Server) servePlan(w http.ResponseWriter, r *http.Request) {
	plans := s.site.Load().plans
	i, err := strconv.Atoi(r.PathValue("floor"))
	if err != nil || i < 0 || i >= len(plans) || plans[i] == nil || plans[i].MediaType() == "" {
		http.NotFound(w, r)
		return
	}
	// An SVG that is opened by itself is a page, and must not run scripts on this origin.
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox")
	w.Header().Set("Content-Type", plans[i].MediaType())
	if plans[i].Inline() {
		_, encoded, _ := strings.Cut(plans[i].Image, ",")
		if image, err := base64.StdEncoding.DecodeString(encoded); err == nil {
			http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(image))
			return
		}
	} else if file, err := os.Open(plans[i].Image); err == nil {
		defer file.Close()
		http.ServeContent(w, r, "", time.Time{}, file)
		return
	}
	http.Error(w, "the plan cannot be read; check the floor's plan.image", http.StatusNotFound)
}
