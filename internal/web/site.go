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

	"skewd/config"
)

// siteView is the part of a site that is drawn. It leaves out the sources, and paths on this machine.
type siteView struct {
	Name    string          `json:"site"`
	Rate    float64         `json:"rate"`
	Origin  *config.Origin  `json:"origin,omitempty"`
	Anchors []config.Anchor `json:"anchors"`
	Zones   []config.Zone   `json:"zones"`
	Floors  []config.Floor  `json:"floors"`
	// plans are the floors' own, with their paths.
	plans []*config.Plan
}

func newSiteView(site config.Site, log *slog.Logger) *siteView {
	view := &siteView{
		Name: site.Name, Rate: site.Rate, Origin: site.Origin, Floors: []config.Floor{},
		Anchors: append([]config.Anchor{}, site.Anchors...), Zones: append([]config.Zone{}, site.Zones...),
	}
	for i, floor := range site.SortedFloors() {
		view.plans = append(view.plans, floor.Plan)
		if plan := floor.Plan; plan != nil {
			floor.Plan = &config.Plan{Image: fmt.Sprint("api/v1/plans/", i), Bounds: plan.Bounds}
			if _, err := os.Stat(plan.Image); err != nil && !plan.Inline() {
				log.Warn("the map cannot show a floor's plan", "floor", floor.Name, "error", err)
			}
		}
		view.Floors = append(view.Floors, floor)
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
