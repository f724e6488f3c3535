package xviz

import (
	"cmp"

	"github.com/xvizd/xvizd/xviz/internal/pb"
)

func (c *pbeCodec) packStateUpdate(u *StateUpdate) *pb.StateUpdate {
	if err := u.validate(); err != nil {
		c.fail("%w", err)
	}
	return &pb.StateUpdate{
		UpdateType: updateTypes.number(cmp.Or(u.UpdateType, Incremental)),
		Updates:    convertList(u.Updates, c.packStreamSet),
		Extra:      c.packExtra(u.Extra),
	}
}

func (c *pbeCodec) unpackStateUpdate(u *pb.StateUpdate) *StateUpdate {
	kind := updateTypes.name(u.UpdateType)
	if kind == "" && u.UpdateType != 0 {
		c.fail("update_type: %d is unknown", u.UpdateType)
	}
	if len(u.Updates) == 0 {
		c.fail("updates: " + noStreamSets)
	}
	out := &StateUpdate{
		UpdateType: cmp.Or(kind, Incremental),
		Updates:    convertList(u.Updates, c.unpackStreamSet),
		Extra:      c.unpackExtra(u.Extra),
	}
	return out.Filter(c.keep)
}

func (c *pbeCodec) packStreamSet(s StreamSet) *pb.StreamSet {
	s = s.carriedIn(PBE, func(Extra) {}).drawable()
	return &pb.StreamSet{
		Timestamp:  new(s.Timestamp),
		Poses:      convertMap(s.Poses, c.packPose),
		Primitives: convertMap(s.Primitives, func(p Primitives) *pb.PrimitiveState { return c.packPrimitives(p.drawable()) }),
		TimeSeries: convertList(s.TimeSeries, c.packTimeSeries),
		FutureInstances: convertMap(s.FutureInstances, func(f FutureInstances) *pb.FutureInstances {
			return c.packFutures(f.drawable(s.Timestamp))
		}),
		Variables:     convertMap(s.Variables, c.packVariables),
		Annotations:   convertMap(s.Annotations, c.packAnnotations),
		UiPrimitives:  convertMap(s.UIPrimitives, c.packUIPrimitives),
		NoDataStreams: s.NoDataStreams,
		Links: convertMap(s.Links, func(l Link) *pb.Link {
			return &pb.Link{TargetPose: l.TargetPose, Extra: c.packExtra(l.Extra)}
		}),
		Extra: c.packExtra(s.Extra),
	}
}

func (c *pbeCodec) unpackStreamSet(s *pb.StreamSet) StreamSet {
	set := StreamSet{Timestamp: s.GetTimestamp(), Poses: convertMap(s.Poses, c.unpackPose)}
	if c.checkTime("timestamp", s.Timestamp) == nil {
		set.Timestamp = latestPoseTime(set.Poses)
	}
	if c.timesOnly {
		return set
	}
	set.Primitives = unpackPart(c, "primitives", s.Primitives, c.unpackPrimitives)
	set.TimeSeries = convertList(s.TimeSeries, c.unpackTimeSeries)
	set.FutureInstances = unpackPart(c, "future_instances", s.FutureInstances, c.unpackFutures)
	set.Variables = convertMap(s.Variables, c.unpackVariables)
	set.Annotations = unpackPart(c, "annotations", s.Annotations, c.unpackAnnotations)
	set.UIPrimitives = convertMap(s.UiPrimitives, c.unpackUIPrimitives)
	set.NoDataStreams = s.NoDataStreams
	set.Links = convertMap(s.Links, func(l *pb.Link) Link {
		return Link{TargetPose: l.TargetPose, Extra: c.unpackExtra(l.Extra)}
	})
	set.Extra = c.unpackExtra(s.Extra)
	return set
}

func (c *pbeCodec) packPose(p Pose) *pb.Pose {
	pose := &pb.Pose{
		Timestamp:   finiteOrNil(p.Timestamp),
		Position:    convertList(p.Position[:], orZero),
		Orientation: convertList(p.Orientation[:], orZero),
		Extra:       c.packExtra(p.Extra),
	}
	if o := p.MapOrigin; o != nil {
		pose.MapOrigin = &pb.MapOrigin{Longitude: o.Longitude, Latitude: o.Latitude, Altitude: orZero(o.Altitude), Extra: c.packExtra(o.Extra)}
	}
	return pose
}

func (c *pbeCodec) unpackPose(p *pb.Pose) Pose {
	pose := Pose{Timestamp: finiteOrNil(p.Timestamp), Extra: c.unpackExtra(p.Extra)}
	copy(pose.Position[:], p.Position)
	copy(pose.Orientation[:], p.Orientation)
	if o := p.MapOrigin; o != nil {
		pose.MapOrigin = &MapOrigin{Longitude: o.Longitude, Latitude: o.Latitude, Altitude: o.Altitude, Extra: c.unpackExtra(o.Extra)}
	}
	return pose
}

func (c *pbeCodec) packTimeSeries(s TimeSeries) *pb.TimeSeriesState {
	return &pb.TimeSeriesState{
		Timestamp: s.Timestamp, ObjectId: s.ObjectID, Streams: s.Streams,
		Values: c.packValues(s.Values), Extra: c.packExtra(s.Extra),
	}
}

func (c *pbeCodec) unpackTimeSeries(s *pb.TimeSeriesState) TimeSeries {
	return TimeSeries{
		Timestamp: s.Timestamp, ObjectID: s.ObjectId, Streams: s.Streams,
		Values: c.unpackValues(s.Values), Extra: c.unpackExtra(s.Extra),
	}
}

func (c *pbeCodec) packValues(v Values) *pb.Values {
	return &pb.Values{Doubles: v.Doubles, Int32S: v.Int32s, Bools: v.Bools, Strings: v.Strings, Extra: c.packExtra(v.Extra)}
}

func (c *pbeCodec) unpackValues(v *pb.Values) Values {
	return Values{
		Doubles: v.GetDoubles(), Int32s: v.GetInt32S(), Bools: v.GetBools(), Strings: v.GetStrings(),
		Extra: c.unpackExtra(v.GetExtra()),
	}
}

func (c *pbeCodec) packVariables(v Variables) *pb.VariableState {
	return &pb.VariableState{Extra: c.packExtra(v.Extra), Variables: convertList(v.Variables, func(v Variable) *pb.Variable {
		return &pb.Variable{Base: c.packBase(v.Base), Values: c.packValues(v.Values), Extra: c.packExtra(v.Extra)}
	})}
}

func (c *pbeCodec) unpackVariables(v *pb.VariableState) Variables {
	return Variables{Extra: c.unpackExtra(v.Extra), Variables: convertList(v.Variables, func(v *pb.Variable) Variable {
		return Variable{Base: c.unpackBase(v.Base), Values: c.unpackValues(v.Values), Extra: c.unpackExtra(v.Extra)}
	})}
}

func (c *pbeCodec) packFutures(f FutureInstances) *pb.FutureInstances {
	packed := &pb.FutureInstances{Extra: c.packExtra(f.Extra)}
	for i, t := range f.Timestamps {
		step := f.Primitives[i].drawable()
		if step.Len() == 0 {
			packed.EmptySteps = append(packed.EmptySteps, &pb.EmptyStep{Index: uint32(i), Timestamp: t, Extra: c.packExtra(step.Extra)})
			continue
		}
		packed.Timestamps = append(packed.Timestamps, t)
		packed.Primitives = append(packed.Primitives, c.packPrimitives(step))
	}
	return packed
}

func (c *pbeCodec) unpackFutures(f *pb.FutureInstances) FutureInstances {
	out := FutureInstances{Extra: c.unpackExtra(f.Extra)}
	times, steps := f.Timestamps, convertList(f.Primitives, c.unpackPrimitives)
	for _, empty := range f.EmptySteps {
		before := int(max(0, min(int64(empty.Index)-int64(len(out.Primitives)), int64(len(times)), int64(len(steps)))))
		out.Timestamps = append(append(out.Timestamps, times[:before]...), empty.Timestamp)
		out.Primitives = append(append(out.Primitives, steps[:before]...), Primitives{Extra: c.unpackExtra(empty.Extra)})
		times, steps = times[before:], steps[before:]
	}
	out.Timestamps, out.Primitives = append(out.Timestamps, times...), append(out.Primitives, steps...)
	return out
}

func (c *pbeCodec) packAnnotations(a Annotations) *pb.AnnotationState {
	return &pb.AnnotationState{Extra: c.packExtra(a.Extra), Visuals: convertList(a.Visuals, func(v Visual) *pb.Visual {
		return &pb.Visual{
			Base: c.packBase(v.Base), StyleClasses: v.StyleClasses,
			InlineStyle: c.packObjectStyle(v.InlineStyle), Extra: c.packExtra(v.Extra),
		}
	})}
}

func (c *pbeCodec) unpackAnnotations(a *pb.AnnotationState) Annotations {
	return Annotations{Extra: c.unpackExtra(a.Extra), Visuals: convertList(a.Visuals, func(v *pb.Visual) Visual {
		return Visual{
			Base: c.unpackBase(v.Base), StyleClasses: v.StyleClasses,
			InlineStyle: c.unpackStyle(v.InlineStyle), Extra: c.unpackExtra(v.Extra),
		}
	})}
}

func (c *pbeCodec) packUIPrimitives(u UIPrimitives) *pb.UIPrimitiveState {
	return &pb.UIPrimitiveState{Extra: c.packExtra(u.Extra), Treetable: &pb.TreeTable{
		Columns: convertList(u.TreeTable.Columns, func(column TreeTableColumn) *pb.TreeTableColumn {
			return &pb.TreeTableColumn{
				DisplayText: column.DisplayText, Type: columnTypes.number(cmp.Or(column.Type, ColumnString)),
				Unit: column.Unit, Extra: c.packExtra(column.Extra),
			}
		}),
		Nodes: convertList(u.TreeTable.Nodes, func(n TreeTableNode) *pb.TreeTableNode {
			return &pb.TreeTableNode{Id: new(n.ID), Parent: n.Parent, ColumnValues: n.ColumnValues, Extra: c.packExtra(n.Extra)}
		}),
		Extra: c.packExtra(u.TreeTable.Extra),
	}}
}

func (c *pbeCodec) unpackUIPrimitives(u *pb.UIPrimitiveState) UIPrimitives {
	return UIPrimitives{Extra: c.unpackExtra(u.Extra), TreeTable: TreeTable{
		Columns: convertList(u.Treetable.GetColumns(), func(column *pb.TreeTableColumn) TreeTableColumn {
			return TreeTableColumn{
				DisplayText: column.DisplayText, Type: columnTypes.name(column.Type),
				Unit: column.Unit, Extra: c.unpackExtra(column.Extra),
			}
		}),
		Nodes: convertList(u.Treetable.GetNodes(), func(n *pb.TreeTableNode) TreeTableNode {
			return TreeTableNode{ID: n.GetId(), Parent: n.Parent, ColumnValues: n.ColumnValues, Extra: c.unpackExtra(n.Extra)}
		}),
		Extra: c.unpackExtra(u.Treetable.GetExtra()),
	}}
}
