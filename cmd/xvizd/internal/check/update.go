package check

import (
	"math"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/xviz"
)

func (c *checker) readUpdate(u *xviz.StateUpdate) {
	c.report.Updates++
	if c.wire && c.metadata == nil {
		c.fail("no-metadata", site{}, "the viewer rejects updates that come before the metadata")
	}
	c.advance(u)
	if len(u.Updates) > 1 {
		c.warn("several-sets", site{field: "updates"}, "the viewer merges these %d stream sets at the last time, and keeps one state of each stream", len(u.Updates))
	}
	sampled := map[string]bool{}
	for i := range u.Updates {
		c.streamSet(&u.Updates[i], site{field: "updates"}.index(i), sampled)
	}
	c.needPose()
}

// part checks the streams of one of a stream set's maps.
func part[T any](c *checker, streams map[string]T, category xviz.Category, at site, check func(T, site)) {
	each(streams, at, func(state T, at site) {
		c.sent(category, at)
		check(state, at)
	})
}

func (c *checker) streamSet(set *xviz.StreamSet, at site, sampled map[string]bool) {
	part(c, set.Poses, xviz.CategoryPose, at.key("poses"), c.pose)
	part(c, set.Primitives, xviz.CategoryPrimitive, at.key("primitives"), c.primitiveStream)
	part(c, set.FutureInstances, xviz.CategoryFutureInstance, at.key("future_instances"), c.futures)
	part(c, set.Variables, xviz.CategoryVariable, at.key("variables"), c.variables)
	part(c, set.UIPrimitives, xviz.CategoryUIPrimitive, at.key("ui_primitives"), c.table)
	part(c, set.Annotations, xviz.CategoryAnnotation, at.key("annotations"), func(_ xviz.Annotations, at site) {
		c.warn("ignored", at, "the stock parser discards annotations")
	})
	each(set.Links, at.key("links"), c.link)
	for i := range set.TimeSeries {
		c.timeSeries(&set.TimeSeries[i], at.key("time_series").index(i), sampled)
	}
	for _, stream := range set.NoDataStreams {
		if c.declares(stream) {
			c.fail("no-data-streams", at.key("no_data_streams").of(stream), `this marker crashes the stock LogViewer: send an empty list, such as {"polygons": []}`)
		}
	}
}

// sent checks a stream that an update carries against its declaration.
func (c *checker) sent(category xviz.Category, at site) {
	if !c.declares(at.stream) {
		c.fail("undeclared", at, "the viewer drops this stream, as the metadata does not declare it")
	} else if declared := c.declaration(at.stream).Category; declared != "" && declared != category {
		c.warn("category", at, "is declared as %.40s but sent as %s", declared, category)
	}
}

func (c *checker) pose(p xviz.Pose, at site) {
	c.sawPose(at)
	c.coordinates(at.key("position"), p.Position[:]...)
	c.coordinates(at.key("orientation"), p.Orientation[:]...)
	if o := p.MapOrigin; o != nil {
		c.coordinates(at.key("map_origin"), o.Longitude, o.Latitude, o.Altitude)
		if math.Abs(o.Latitude) > 90 || math.Abs(o.Longitude) > 360 {
			c.fail("map-origin", at.key("map_origin"), "longitude %g, latitude %g is not on Earth: are they swapped, or not degrees?", o.Longitude, o.Latitude)
		}
	}
}

func (c *checker) link(l xviz.Link, at site) {
	switch at = at.key("target_pose"); {
	case l.Extra.OffSchema():
	case l.TargetPose == "":
		c.fail("link", at, "the stock parser throws on a link without it")
	case !c.declares(l.TargetPose):
		c.warn("link", at, "%.80q is not a declared stream", l.TargetPose)
	}
}

func (c *checker) timeSeries(series *xviz.TimeSeries, at site, sampled map[string]bool) {
	matched := series.Matched()
	names, values := at.key("streams"), at.key("values")
	for i, stream := range series.Streams {
		c.sent(xviz.CategoryTimeSeries, names.of(stream))
		if sampled[stream] {
			c.warn("many-samples", names.of(stream), "the stock chart draws only the first sample of a stream in each message")
		}
		sampled[stream] = true
		switch {
		case !matched:
			c.fail("values-length", values.of(stream), "the viewer drops these samples: %s for %s",
				plural(series.Values.Len(), "value"), plural(len(series.Streams), "stream"))
		case i < len(series.Values.Doubles) && !number.Finite(series.Values.Doubles[i]):
			c.fail("null-sample", values.key("doubles").index(i).of(stream), "is null, NaN or infinite, which charts as 0 or breaks the axis: leave the sample out")
		}
	}
}

func (c *checker) variables(state xviz.Variables, at site) {
	c.repeated(at)
	for i, variable := range state.Variables {
		for k, value := range variable.Values.Doubles {
			if !number.Finite(value) {
				c.warn("null-sample", at.key("variables").index(i).key("values.doubles").index(k), "is null, NaN or infinite, which plots as 0 or breaks the axis")
				break
			}
		}
	}
}

func (c *checker) table(state xviz.UIPrimitives, at site) {
	c.repeated(at)
	table, listed := state.TreeTable, map[int32]bool{}
	for i, node := range table.Nodes {
		if node.Parent != nil && !listed[*node.Parent] {
			c.warn("table", at.key("treetable.nodes").index(i).key("parent"), "node %d is not listed before its child", *node.Parent)
		}
		if listed[node.ID] = true; len(node.ColumnValues) > len(table.Columns) {
			c.warn("table", at.key("treetable.nodes").index(i).key("column_values"), "has %d values for %s", len(node.ColumnValues), plural(len(table.Columns), "column"))
		}
	}
}
