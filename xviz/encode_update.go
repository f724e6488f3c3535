package xviz

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/xvizd/xvizd/internal/number"
)

// validate finds what no format can encode.
func (u *StateUpdate) validate() error {
	if err := cmp.Or(u.UpdateType, Incremental).validate(); err != nil {
		return fmt.Errorf("update_type: %w", err)
	}
	if len(u.Updates) == 0 {
		return errors.New("updates: " + noStreamSets)
	}
	for i := range u.Updates {
		if t := u.Updates[i].Timestamp; !number.Finite(t) {
			return fmt.Errorf("updates[%d].timestamp: want a finite number, got %v", i, t)
		}
	}
	return nil
}

func (e *encoder) stateUpdate(u *StateUpdate) {
	if err := u.validate(); err != nil {
		e.fail("%w", err)
	}
	e.open('{')
	e.key("update_type").string(string(cmp.Or(u.UpdateType, Incremental)))
	encodeList(e.key("updates"), u.Updates, (*encoder).streamSet)
	e.end(u.Extra)
}

func (e *encoder) streamSet(set *StreamSet) {
	s := set.carriedIn(JSON, func(Extra) {}).drawable()
	e.open('{')
	e.key("timestamp").float(s.Timestamp)
	start := len(e.buf)
	encodeMap(e, "poses", s.Poses, streamOrVerbatim((*encoder).pose))
	encodeMap(e, "primitives", s.Primitives, streamOrVerbatim((*encoder).primitiveStream))
	if len(s.TimeSeries) > 0 {
		encodeList(e.key("time_series"), s.TimeSeries, (*encoder).timeSeries)
	}
	encodeMap(e, "variables", s.Variables, streamOrVerbatim((*encoder).variables))
	encodeMap(e, "future_instances", s.FutureInstances, streamOrVerbatim(func(e *encoder, f FutureInstances) {
		e.futureInstances(f.drawable(s.Timestamp))
	}))
	encodeMap(e, "annotations", s.Annotations, streamOrVerbatim((*encoder).annotations))
	encodeMap(e, "ui_primitives", s.UIPrimitives, streamOrVerbatim((*encoder).uiPrimitives))
	if _, offSchema := s.Extra["primitives"]; len(e.buf) == start && !offSchema {
		// The schema demands one of the keys above.
		e.key("primitives").object(nil)
	}
	encodeMap(e, "links", s.Links, streamOrVerbatim((*encoder).link))
	e.optionalStrings("no_data_streams", s.NoDataStreams)
	e.end(s.Extra)
}

func (e *encoder) pose(p Pose) {
	e.open('{')
	e.optionalFloat("timestamp", p.Timestamp)
	if o := p.MapOrigin; o != nil {
		e.key("map_origin").open('{')
		e.key("longitude").float(o.Longitude)
		e.key("latitude").float(o.Latitude)
		e.key("altitude").float(orZero(o.Altitude))
		e.end(o.Extra)
	}
	e.key("position").vector(p.Position)
	e.key("orientation").vector(p.Orientation)
	e.end(p.Extra)
}

func (e *encoder) timeSeries(s *TimeSeries) {
	if v := s.Extra.verbatim(); v != nil {
		e.verbatimSeries(v, s)
		return
	}
	e.open('{')
	e.key("timestamp").float(s.Timestamp)
	e.optionalString("object_id", s.ObjectID)
	e.key("streams").streamNames(s.Streams)
	e.key("values").values(&s.Values)
	e.end(s.Extra)
}

// values writes an empty list only if there is no other, as the stock parser
// reads the first key alone.
func (e *encoder) values(v *Values) {
	empty := v.Len() == 0
	e.open('{')
	if len(v.Doubles) > 0 || empty && (v.Doubles != nil || v.Int32s == nil && v.Bools == nil && v.Strings == nil) {
		e.key("doubles").floats(v.Doubles)
	}
	if len(v.Int32s) > 0 || empty && v.Int32s != nil {
		encodeList(e.key("int32s"), v.Int32s, func(e *encoder, n *int32) { e.int32(*n) })
	}
	if len(v.Bools) > 0 || empty && v.Bools != nil {
		encodeList(e.key("bools"), v.Bools, func(e *encoder, b *bool) { e.bool(*b) })
	}
	if len(v.Strings) > 0 || empty && v.Strings != nil {
		e.key("strings").strings(v.Strings)
	}
	e.end(v.Extra)
}

func (e *encoder) variables(v Variables) {
	e.open('{')
	encodeList(e.key("variables"), v.Variables, func(e *encoder, v *Variable) {
		e.open('{')
		e.optionalBase(&v.Base)
		e.key("values").values(&v.Values)
		e.end(v.Extra)
	})
	e.end(v.Extra)
}

func (e *encoder) futureInstances(f FutureInstances) {
	e.open('{')
	e.key("timestamps").floats(f.Timestamps)
	encodeList(e.key("primitives"), f.Primitives, func(e *encoder, p *Primitives) { e.primitives(p.drawable()) })
	e.end(f.Extra)
}

func (e *encoder) annotations(a Annotations) {
	e.open('{')
	encodeList(e.key("visuals"), a.Visuals, (*encoder).visual)
	e.end(a.Extra)
}

func (e *encoder) visual(v *Visual) {
	e.open('{')
	e.key("base").open('{')
	e.key("object_id").string(v.Base.ObjectID)
	e.endBase(&v.Base)
	start := len(e.buf)
	e.optionalStyle("inline_style", v.InlineStyle)
	if len(v.StyleClasses) > 0 || len(e.buf) == start {
		e.key("style_classes").strings(v.StyleClasses)
	}
	e.end(v.Extra)
}

func (e *encoder) link(l Link) {
	e.open('{')
	e.key("target_pose").string(l.TargetPose)
	e.end(l.Extra)
}

func (e *encoder) uiPrimitives(u UIPrimitives) {
	e.open('{')
	e.key("treetable").open('{')
	encodeList(e.key("columns"), u.TreeTable.Columns, (*encoder).treeTableColumn)
	encodeList(e.key("nodes"), u.TreeTable.Nodes, (*encoder).treeTableNode)
	e.end(u.TreeTable.Extra)
	e.end(u.Extra)
}

func (e *encoder) treeTableColumn(c *TreeTableColumn) {
	e.open('{')
	e.key("display_text").string(c.DisplayText)
	e.key("type").string(string(cmp.Or(c.Type, ColumnString)))
	e.optionalString("unit", c.Unit)
	e.end(c.Extra)
}

func (e *encoder) treeTableNode(n *TreeTableNode) {
	e.open('{')
	e.key("id").int32(n.ID)
	if n.Parent != nil {
		e.key("parent").int32(*n.Parent)
	}
	e.optionalStrings("column_values", n.ColumnValues)
	e.end(n.Extra)
}
