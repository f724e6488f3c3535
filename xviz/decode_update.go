package xviz

import (
	"fmt"
)

func (d *decoder) stateUpdate() *StateUpdate {
	u := &StateUpdate{UpdateType: Incremental}
	d.Object(func(key []byte) {
		switch string(key) {
		case "update_type":
			if name := d.enum(); name != "" {
				u.UpdateType = UpdateType(name)
			}
			if err := u.UpdateType.validate(); err != nil {
				d.Fail("%v", err)
			}
		case "updates":
			u.Updates = list(d, (*decoder).streamSet)
		default:
			d.extra(key, &u.Extra)
		}
	})
	if len(u.Updates) == 0 {
		d.FailAt("updates", noStreamSets)
	}
	return u
}

const noStreamSets = "want at least one stream set"

func (t UpdateType) validate() error {
	switch t {
	case CompleteState, Incremental, Persistent, Snapshot:
		return nil
	}
	return fmt.Errorf("want COMPLETE_STATE, INCREMENTAL, PERSISTENT or SNAPSHOT, got %.40q", string(t))
}

func (d *decoder) streamSet(s *StreamSet) {
	timed := false
	d.Object(func(key []byte) {
		switch {
		case string(key) == "timestamp":
			if timed = !d.Null(); timed {
				s.Timestamp = d.time()
			}
		case string(key) == "poses":
			s.Poses = dictionary(d, nil, (*decoder).pose)
		case d.timesOnly:
			d.Skip()
		default:
			d.streamSetMember(s, key)
		}
	})
	if !timed {
		s.Timestamp = latestPoseTime(s.Poses)
	}
	if d.keep != nil {
		s.Poses = filterMap(s.Poses, d.keep)
		s.filterLists(d.keep)
	}
}

// latestPoseTime stands in for a missing timestamp. With no pose it is 0, which
// is the value that the Python writer leaves out.
func latestPoseTime(poses map[string]Pose) (latest float64) {
	for _, pose := range poses {
		if pose.Timestamp != nil {
			latest = max(latest, *pose.Timestamp)
		}
	}
	return latest
}

func (d *decoder) streamSetMember(s *StreamSet, key []byte) {
	switch string(key) {
	case "primitives":
		s.Primitives = dictionary(d, d.keep, (*decoder).primitives)
	case "time_series":
		s.TimeSeries = nonEmpty(list(d, (*decoder).timeSeries))
	case "variables":
		s.Variables = dictionary(d, d.keep, (*decoder).variables)
	case "future_instances", "future_states":
		s.FutureInstances = dictionary(d, d.keep, (*decoder).futureInstances)
	case "annotations":
		s.Annotations = dictionary(d, d.keep, (*decoder).annotations)
	case "ui_primitives":
		s.UIPrimitives = dictionary(d, d.keep, (*decoder).uiPrimitives)
	case "links":
		s.Links = dictionary(d, d.keep, (*decoder).link)
	case "no_data_streams":
		s.NoDataStreams = nonEmpty(d.strings())
	default:
		d.extra(key, &s.Extra)
	}
}

func (d *decoder) pose(p *Pose) {
	d.Object(func(key []byte) {
		switch string(key) {
		case "timestamp":
			p.Timestamp = d.optionalTime()
		case "map_origin", "mapOrigin":
			if !d.Null() {
				p.MapOrigin = d.mapOrigin()
			}
		case "position":
			p.Position = d.vector()
		case "orientation":
			p.Orientation = d.vector()
		default:
			d.extra(key, &p.Extra)
		}
	})
}

func (d *decoder) mapOrigin() *MapOrigin {
	o := &MapOrigin{}
	d.Object(func(key []byte) {
		switch string(key) {
		case "longitude":
			o.Longitude = d.sample()
		case "latitude":
			o.Latitude = d.sample()
		case "altitude":
			o.Altitude = d.sample()
		default:
			d.extra(key, &o.Extra)
		}
	})
	return o
}

func (d *decoder) timeSeries(s *TimeSeries) {
	d.Object(func(key []byte) {
		switch string(key) {
		case "timestamp":
			s.Timestamp = d.time()
		case "streams":
			s.Streams = d.strings()
		case "values":
			d.values(&s.Values)
		case "object_id":
			s.ObjectID = d.text()
		default:
			d.extra(key, &s.Extra)
		}
	})
}

func (d *decoder) values(v *Values) {
	d.Object(func(key []byte) {
		switch string(key) {
		case "doubles":
			v.Doubles = d.numbers()
		case "int32s":
			v.Int32s = d.int32s()
		case "bools":
			v.Bools = scalars(d, d.Bool)
		case "strings":
			v.Strings = scalars(d, d.text)
		default:
			d.extra(key, &v.Extra)
		}
	})
}

func (d *decoder) variables(v *Variables) {
	d.Object(func(key []byte) {
		if string(key) == "variables" {
			v.Variables = nonEmpty(list(d, (*decoder).variable))
			return
		}
		d.extra(key, &v.Extra)
	})
}

func (d *decoder) variable(v *Variable) {
	d.Object(func(key []byte) {
		switch string(key) {
		case "base":
			d.base(&v.Base)
		case "values":
			d.values(&v.Values)
		default:
			d.extra(key, &v.Extra)
		}
	})
}

func (d *decoder) futureInstances(f *FutureInstances) {
	d.Object(func(key []byte) {
		switch string(key) {
		case "timestamps":
			f.Timestamps = nonEmpty(d.numbers())
		case "primitives":
			// A null step must keep its place, to stay beside its timestamp.
			d.Array(func() {
				d.charge(primitivesBytes)
				f.Primitives = append(grow(f.Primitives), Primitives{})
				d.primitives(&f.Primitives[len(f.Primitives)-1])
			})
		default:
			d.extra(key, &f.Extra)
		}
	})
}

func (d *decoder) annotations(a *Annotations) {
	d.Object(func(key []byte) {
		if string(key) == "visuals" {
			a.Visuals = nonEmpty(list(d, (*decoder).visual))
			return
		}
		d.extra(key, &a.Extra)
	})
}

func (d *decoder) visual(v *Visual) {
	d.Object(func(key []byte) {
		switch string(key) {
		case "base":
			d.base(&v.Base)
		case "style_classes":
			v.StyleClasses = nonEmpty(d.strings())
		case "inline_style":
			v.InlineStyle = d.style()
		default:
			d.extra(key, &v.Extra)
		}
	})
}

func (d *decoder) link(l *Link) {
	d.Object(func(key []byte) {
		if string(key) == "target_pose" {
			l.TargetPose = d.string()
			return
		}
		d.extra(key, &l.Extra)
	})
}

func (d *decoder) uiPrimitives(u *UIPrimitives) {
	d.Object(func(key []byte) {
		if string(key) == "treetable" {
			d.treeTable(&u.TreeTable)
			return
		}
		d.extra(key, &u.Extra)
	})
}

func (d *decoder) treeTable(t *TreeTable) {
	d.Object(func(key []byte) {
		switch string(key) {
		case "columns":
			t.Columns = nonEmpty(list(d, (*decoder).treeTableColumn))
		case "nodes":
			t.Nodes = nonEmpty(list(d, (*decoder).treeTableNode))
		default:
			d.extra(key, &t.Extra)
		}
	})
}

func (d *decoder) treeTableColumn(c *TreeTableColumn) {
	d.Object(func(key []byte) {
		switch string(key) {
		case "display_text":
			c.DisplayText = d.text()
		case "type":
			c.Type = ColumnType(d.enum())
		case "unit":
			c.Unit = d.string()
		default:
			d.extra(key, &c.Extra)
		}
	})
}

func (d *decoder) treeTableNode(n *TreeTableNode) {
	d.Object(func(key []byte) {
		switch string(key) {
		case "id":
			n.ID = d.int32()
		case "parent":
			n.Parent = optional(d, d.int32)
		case "column_values":
			n.ColumnValues = nonEmpty(scalars(d, d.text))
		default:
			d.extra(key, &n.Extra)
		}
	})
}
