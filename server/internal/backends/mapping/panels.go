package mapping

import (
	"cmp"
	"strings"

	"github.com/xvizd/xvizd/internal/names"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/telemetry/streamname"
	"github.com/xvizd/xvizd/xviz"
)

// A stock viewer draws every chart of a panel at once.
const (
	panelCharts = 64
	mostPanels  = 256
)

const (
	ungroupedPanel = "Telemetry"
	derivedPanel   = "Derived"
	sessionPanel   = "Session"
)

// selectableOptions are offered as selects, whose choices come in a stream.
var selectableOptions = []struct {
	title, stream, target string
	choices               []string
}{
	{"Samples", names.SamplesOptionStream, "/samples", []string{"last", "all", "minmax"}},
	{"Frames per second", names.RateOptionStream, "/rate", []string{"5", "10", "20", "50", "100"}},
}

// panels lays out a chart for each numeric stream, by group, and the tables.
func panels(streams []*stream, declared map[string]xviz.StreamMetadata) map[string]xviz.UIPanel {
	children := map[string][]xviz.Component{}
	for _, s := range streams {
		name := s.panel()
		if n := len(children[name]); !s.text && n < panelCharts && (n > 0 || len(children) < mostPanels) {
			children[name] = append(children[name], s.chart())
		}
	}
	add := func(stream string, c xviz.Component) {
		if _, ok := declared[stream]; ok {
			children[sessionPanel] = append(children[sessionPanel], c)
		}
	}
	add(lapsStream, xviz.Component{Type: xviz.ComponentTable, Title: "Laps", Stream: lapsStream})
	add(eventsStream, xviz.Component{Type: xviz.ComponentTable, Title: "Events", Stream: eventsStream})
	for _, o := range selectableOptions {
		add(o.stream, xviz.Component{Type: xviz.ComponentSelect, Title: o.title, Stream: o.stream, OnChange: &xviz.OnChange{Target: o.target}})
	}

	all := make(map[string]xviz.UIPanel, len(children))
	for name, components := range children {
		all[name] = xviz.UIPanel{Name: name, Config: xviz.Component{Type: xviz.ComponentPanel, Name: name, Children: components}}
	}
	return all
}

func (s *stream) panel() string {
	switch s.app {
	case rta.DefaultApp:
		return cmp.Or(s.group, ungroupedPanel)
	case streamname.DerivedApp:
		return derivedPanel
	}
	return strings.TrimSuffix(s.app+"/"+s.group, "/")
}

// chart has the unit in its title, as stock charts do not show a stream's units.
func (s *stream) chart() xviz.Component {
	p := &s.parameter
	c := xviz.Component{Type: xviz.ComponentMetric, Title: cmp.Or(p.Name, p.ID), Streams: []string{s.name}}
	if p.Unit != "" {
		c.Title += " (" + p.Unit + ")"
	}
	if p.Description != p.Name {
		c.Description = p.Description
	}
	return c
}
