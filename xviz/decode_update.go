package xviz

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/xviz/internal/jsonio"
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
			u.Updates = d.streamSets()
		default:
			d.extra(key, &u.Extra)
		}
	})
	if len(u.Updates) == 0 {
		d.FailAt("updates", noStreamSets)
	}
	return u.Filter(d.keep)
}

const noStreamSets = "want at least one stream set"

func (t UpdateType) validate() error {
	switch t {
	case CompleteState, Incremental, Persistent, Snapshot:
		return nil
	}
	return fmt.Errorf("want COMPLETE_STATE, INCREMENTAL, PERSISTENT or SNAPSHOT, got %.40q", string(t))
}

// streamSets lets a set without a readable time take the latest of the others,
// as the stock parser files them all under that.
func (d *decoder) streamSets() []StreamSet {
	var untimed *jsonio.Error
	sets := list(d, func(d *decoder, s *StreamSet) { untimed = cmp.Or(untimed, d.streamSet(s)) })
	if untimed == nil || d.Failed() {
		return sets
	}
	latest := math.Inf(-1)
	for i := range sets {
		if t := sets[i].Timestamp; t > latest {
			latest = t
		}
	}
	if len(sets) == 1 || !number.Finite(latest) {
		d.Fail("%s", untimed.Problem)
		problem, _ := errors.AsType[*jsonio.Error](d.Err())
		problem.Path = "[0]" + untimed.Path
		return nil
	}
	for i := range sets {
		if math.IsNaN(sets[i].Timestamp) {
			sets[i].Timestamp = latest
		}
	}
	d.note("updates", untimed)
	return sets
}

// streamSet says why a timestamp is not as it should be. One that is of no use is left NaN.
func (d *decoder) streamSet(s *StreamSet) (untimed *jsonio.Error) {
	if kind := d.Kind(); kind != jsonio.Object && kind != jsonio.Invalid {
		d.Skip()
		s.Timestamp = math.NaN()
		return &jsonio.Error{Problem: "want an object, got " + kind.String()}
	}
	timed := false
	d.Object(func(key []byte) {
		switch {
		case string(key) == "timestamp":
			if timed = !d.Null(); !timed {
				break
			}
			if untimed = d.attempt(func() { s.Timestamp = d.time() }); untimed != nil {
				untimed.Path, s.Timestamp = ".timestamp", quotedTime(d.Skip())
			}
		case d.timesOnly && string(key) != "poses":
			d.Skip()
		default:
			d.streamSetMember(s, key)
		}
	})
	if !timed {
		s.Timestamp = latestPoseTime(s.Poses)
	}
	return untimed
}

// quotedTime returns the number in a JSON string, or NaN.
func quotedTime(text []byte) float64 {
	if t, err := strconv.ParseFloat(string(bytes.Trim(text, `"`)), 64); err == nil && number.Finite(t) {
		return t
	}
	return math.NaN()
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

// streamSetMember reads all poses and links, as they may place the streams that are kept.
func (d *decoder) streamSetMember(s *StreamSet, key []byte) {
	switch string(key) {
	case "poses":
		readPart(d, &s.Poses, key, &s.Extra, nil, (*decoder).pose, func(x Extra) Pose { return Pose{Extra: x} })
	case "links":
		readPart(d, &s.Links, key, &s.Extra, nil, (*decoder).link, func(x Extra) Link { return Link{Extra: x} })
	case "primitives":
		readPart(d, &s.Primitives, key, &s.Extra, d.keep, (*decoder).primitives, func(x Extra) Primitives { return Primitives{Extra: x} })
	case "variables":
		readPart(d, &s.Variables, key, &s.Extra, d.keep, (*decoder).variables, func(x Extra) Variables { return Variables{Extra: x} })
	case "future_instances", "future_states":
		readPart(d, &s.FutureInstances, key, &s.Extra, d.keep, (*decoder).futureInstances, func(x Extra) FutureInstances { return FutureInstances{Extra: x} })
	case "annotations":
		readPart(d, &s.Annotations, key, &s.Extra, d.keep, (*decoder).annotations, func(x Extra) Annotations { return Annotations{Extra: x} })
	case "ui_primitives":
		readPart(d, &s.UIPrimitives, key, &s.Extra, d.keep, (*decoder).uiPrimitives, func(x Extra) UIPrimitives { return UIPrimitives{Extra: x} })
	case "time_series":
		tolerate(d, &s.TimeSeries, (*decoder).allTimeSeries, key, &s.Extra)
	case "no_data_streams":
		tolerate(d, &s.NoDataStreams, func(d *decoder) []string { return nonEmpty(d.strings()) }, key, &s.Extra)
	default:
		d.extra(key, &s.Extra)
	}
}

// readPart reads a map of streams, each of which may be off the schema by itself.
func readPart[T any](d *decoder, part *map[string]T, key []byte, extra *Extra, keep func(string) bool, read func(*decoder, *T), standIn func(Extra) T) {
	tolerate(d, part, func(d *decoder) map[string]T {
		defer d.enter(key)()
		return dictionary(d, keep, orVerbatim(read, standIn))
	}, key, extra)
}

// enter names the part that is being read, until the result is called.
func (d *decoder) enter(part []byte) (leave func()) {
	d.part = string(part)
	return func() { d.part = "" }
}

func (d *decoder) allTimeSeries() (all []TimeSeries) {
	if d.atPointer() {
		return nonEmpty(list(d, (*decoder).timeSeries))
	}
	defer d.enter([]byte("time_series"))()
	d.Array(func() {
		if !d.Null() {
			all = d.appendTimeSeries(all)
		}
	})
	return all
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
