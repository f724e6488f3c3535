package check

import (
	"maps"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

// each visits a map by ascending key, so that equal logs give equal reports.
func each[T any](byStream map[string]T, at site, visit func(T, site)) {
	for _, stream := range slices.Sorted(maps.Keys(byStream)) {
		visit(byStream[stream], at.of(stream))
	}
}

func (c *checker) readMetadata(m *xviz.Metadata) {
	if c.metadata != nil {
		c.warn("second-metadata", site{}, "fresh metadata resets the streams that the user has turned off")
	}
	c.metadata, c.metadataPlace, c.videos = m, c.place, map[string]bool{}
	switch major, _, _ := strings.Cut(m.Version, "."); {
	case m.Version == "":
		c.fail("version", site{field: "version"}, "without it the viewer reads the log as XVIZ 1: write %q", xviz.Version)
	case major != "2":
		c.fail("version", site{field: "version"}, "%.40q is not XVIZ 2: write %q", m.Version, xviz.Version)
	}
	if !c.declares(backend.PoseStream) {
		c.fail("undeclared", site{backend.PoseStream, "streams"}, "the viewer shows only declared streams, and nothing at all without this one")
	}
	c.logInfo(m.LogInfo)
	each(m.Streams, site{field: "streams"}, c.streamMetadata)
	for _, name := range slices.Sorted(maps.Keys(m.UIConfig)) {
		c.component(m.UIConfig[name].Config, site{field: "ui_config"}.key(name).key("config"))
	}
}

// declares reports whether the viewer lets a stream through. An empty list allows all.
func (c *checker) declares(stream string) bool {
	if c.metadata == nil || len(c.metadata.Streams) == 0 {
		return true
	}
	_, ok := c.metadata.Streams[stream]
	return ok
}

func (c *checker) declaration(stream string) xviz.StreamMetadata {
	if c.metadata == nil {
		return xviz.StreamMetadata{}
	}
	return c.metadata.Streams[stream]
}

func (c *checker) logInfo(info xviz.LogInfo) {
	at := site{field: "log_info"}
	switch {
	case c.live && info.StartTime != nil && info.EndTime != nil:
		c.fail("log-info", at.key("end_time"), "the live loader never plays past it: leave it out of a live session")
	case c.live:
	case info.StartTime == nil || info.EndTime == nil:
		c.fail("log-info", at, "the stream loader asks for nothing without both start_time and end_time")
	case *info.StartTime >= *info.EndTime:
		c.fail("log-info", at, "the stream loader needs start_time (%s) before end_time (%s)", seconds(*info.StartTime), seconds(*info.EndTime))
	}
}

func (c *checker) streamMetadata(s xviz.StreamMetadata, at site) {
	const matrixSize = 16
	_, namesCallback := s.Extra["transform"].(string)
	switch s.Coordinate {
	case "", xviz.Identity, xviz.Geographic, xviz.VehicleRelative:
	case xviz.Dynamic:
		if !namesCallback {
			c.warn("coordinate", at.key("transform_callback"), `the stock viewer takes a DYNAMIC stream's callback name from "transform"`)
		}
	default:
		c.fail("coordinate", at.key("coordinate"), "%.40q is none of IDENTITY, GEOGRAPHIC, VEHICLE_RELATIVE and DYNAMIC", s.Coordinate)
	}
	if n := len(s.Transform); n != 0 && n != matrixSize {
		c.fail("transform", at.key("transform"), "has %d numbers in place of %d", n, matrixSize)
	}
}

func (c *checker) component(component xviz.Component, at site) {
	shown := func(field string, streams ...string) {
		for _, stream := range streams {
			if stream != "" && !c.declares(stream) {
				c.warn("panel", at.key(field).of(stream), "the panel shows a stream that is not declared, and stays empty")
			}
		}
	}
	shown("streams", component.Streams...)
	shown("stream", component.Stream)
	shown("cameras", component.Cameras...)
	shown("independentVariable", component.IndependentVariable)
	shown("dependentVariables", component.DependentVariables...)

	switch xviz.ComponentType(strings.ToUpper(string(component.Type))) {
	case xviz.ComponentVideo:
		for _, stream := range component.Cameras {
			c.videos[stream] = true
		}
	case xviz.ComponentPlot:
		if component.IndependentVariable == "" || component.DependentVariables == nil {
			c.fail("panel", at, "a PLOT without independentVariable and dependentVariables crashes the viewer, even with regions")
		}
	case xviz.ComponentSelect:
		c.warn("panel", at, "the stock viewer draws no SELECT without a custom component")
	case xviz.ComponentMetric:
		for _, stream := range component.Streams {
			if c.declaration(stream).ScalarType == xviz.ScalarString {
				c.warn("panel", at.key("streams").of(stream), "a METRIC takes strings for missing values")
			}
		}
	}
	for i, child := range component.Children {
		c.component(child, at.key("children").index(i))
	}
}
