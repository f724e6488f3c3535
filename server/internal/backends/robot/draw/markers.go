package draw

import (
	"fmt"
	"maps"
	"math"
	"strconv"
	"strings"

	"github.com/xvizd/xvizd/internal/ros/message"
	"github.com/xvizd/xvizd/server/internal/backends/robot/tf"
)

// The types of a marker.
const (
	arrowMarker = iota
	cubeMarker
	sphereMarker
	cylinderMarker
	lineStripMarker
	lineListMarker
	cubeListMarker
	sphereListMarker
	pointsMarker
	textMarker
	meshMarker
	triangleListMarker
	arrowStripMarker
)

// mostSolids is the length above which a list of cubes or spheres is drawn as points.
const mostSolids = 2000

var errMesh = fmt.Errorf("meshes are %w", ErrPartly)

func (all objects) applyMarker(v message.Value, received int64) error {
	const deleteOne, deleteAll = 2, 3
	key := objectKey{v.Get("ns").Text(), strconv.Itoa(v.Get("id").Int())}
	switch v.Get("action").Int() {
	case deleteOne:
		delete(all, key)
		return nil
	case deleteAll:
		// Only ROS 2, whose header has no seq, heeds the namespace.
		everywhere := key.namespace == "" || v.Get("header", "seq").Exists()
		maps.DeleteFunc(all, func(other objectKey, _ *object) bool { return everywhere || other.namespace == key.namespace })
		return nil
	}
	o := newObject(strings.TrimPrefix(key.namespace+"/"+key.id, "/"), v, received)
	all.put(key, o)
	return o.addMarker(v)
}

func (o *object) addMarker(v message.Value) error {
	size := tf.VectorOf(v.Get("scale"))
	s := shape{pose: tf.Of(v.Get("pose")), points: vectorsOf(v.Get("points")), color: colorOf(v.Get("color")), colors: colorsOf(v.Get("colors")), size: size[0]}
	if len(s.colors) > 0 {
		s.color = s.colors[0]
	}
	switch kind := v.Get("type").Int(); {
	case kind == arrowMarker && len(s.points) < 2:
		s.stream, s.points, s.size = arrows, arrow(size[0], 0.23*size[0], 2*size[1]), size[1]
	case kind == arrowMarker || kind == arrowStripMarker:
		for i := 1; i < len(s.points); i++ {
			o.shapes = append(o.shapes, s.arrowBetween(s.points[i-1], s.points[i], size[2], size[1]))
		}
		return nil
	case kind == cubeMarker:
		s = solid(cubes, s.pose, size, s.color)
	case kind == cylinderMarker:
		s = solid(cylinders, s.pose, size, s.color)
	case kind == sphereMarker:
		s = sphere(s.pose, tf.Vector{}, size, s.color)
	case kind == lineStripMarker:
		s.stream = lineStrips
	case kind == lineListMarker:
		s.stream = lineLists
		o.addRuns(s, 2)
		return nil
	case kind == triangleListMarker:
		for i, p := range s.points {
			s.points[i] = tf.Vector{p[0] * size[0], p[1] * size[1], p[2] * size[2]}
		}
		s.stream = triangles
		o.addRuns(s, 3)
		return nil
	case (kind == cubeListMarker || kind == sphereListMarker) && len(s.points) <= mostSolids:
		for i, p := range s.points {
			if i < len(s.colors) {
				s.color = s.colors[i]
			}
			if kind == sphereListMarker {
				o.shapes = append(o.shapes, sphere(s.pose, p, size, s.color))
			} else {
				o.shapes = append(o.shapes, solid(cubes, s.pose.Times(tf.Transform{Translation: p, Rotation: tf.Identity.Rotation}), size, s.color))
			}
		}
		return nil
	case kind == pointsMarker || kind == cubeListMarker || kind == sphereListMarker:
		s.stream = dots
	case kind == textMarker:
		if s.stream, s.points, s.text = texts, []tf.Vector{{}}, v.Get("text").Text(); s.text == "" {
			return nil
		}
	case kind == meshMarker:
		return errMesh
	default:
		return fmt.Errorf("markers of type %d are %w", kind, ErrPartly)
	}
	o.shapes = append(o.shapes, s)
	return nil
}

func (s shape) arrowBetween(from, to tf.Vector, headLength, headWidth float64) shape {
	x, y, z := to[0]-from[0], to[1]-from[1], to[2]-from[2]
	length := math.Sqrt(x*x + y*y + z*z)
	if headLength <= 0 {
		headLength = 0.23 * length
	}
	sin, cos := math.Sincos(-math.Atan2(z, math.Hypot(x, y)) / 2)
	aim := tf.Yaw(math.Atan2(y, x)).Times(tf.Transform{Rotation: [4]float64{0, sin, 0, cos}})
	aim.Translation = from
	s.stream, s.pose, s.points = arrows, s.pose.Times(aim), arrow(length, min(headLength, length), headWidth)
	return s
}

func (all objects) applySceneUpdate(v message.Value, received int64) (err error) {
	const everyEntity = 1
	for deletion := range v.Get("deletions").Items() {
		// A deletion spares what is newer than itself.
		id, stamp := deletion.Get("id").Text(), deletion.Get("timestamp").Nanos()
		maps.DeleteFunc(all, func(key objectKey, o *object) bool {
			return (deletion.Get("type").Int() == everyEntity || key.id == id) && (stamp == 0 || o.when.Stamp <= stamp)
		})
	}
	for entity := range v.Get("entities").Items() {
		o := newObject(entity.Get("id").Text(), entity, received)
		for list := range entity.Items() {
			for primitive := range list.Items() {
				o.addPrimitive(list.Name(), primitive)
			}
		}
		if all.put(objectKey{id: o.name}, o); entity.Get("models").Len() > 0 {
			err = errMesh
		}
	}
	return err
}

func (o *object) addPrimitive(list string, v message.Value) {
	const lineLoop, lineList = 1, 2
	size, s := tf.VectorOf(v.Get("size")), shape{pose: tf.Of(v.Get("pose")), color: colorOf(v.Get("color"))}
	switch list {
	case "arrows":
		head := v.Get("head_length").Float()
		s.stream, s.points, s.size = arrows, arrow(v.Get("shaft_length").Float()+head, head, v.Get("head_diameter").Float()), v.Get("shaft_diameter").Float()
	case "cubes":
		s = solid(cubes, s.pose, size, s.color)
	case "cylinders":
		s = solid(cylinders, s.pose, size, s.color)
	case "spheres":
		s = sphere(s.pose, tf.Vector{}, size, s.color)
	case "texts":
		if s.stream, s.points, s.text = texts, []tf.Vector{{}}, v.Get("text").Text(); s.text == "" {
			return
		}
	case "triangles":
		s.stream = triangles
		s.readIndexed(v)
		o.addRuns(s, 3)
		return
	case "lines":
		// A thickness in pixels is left to the stream's least.
		if s.stream = lineStrips; v.Get("scale_invariant").Int() == 0 {
			s.size = v.Get("thickness").Float()
		}
		if s.readIndexed(v); v.Get("type").Int() == lineList {
			s.stream = lineLists
			o.addRuns(s, 2)
			return
		} else if v.Get("type").Int() == lineLoop && len(s.points) > 0 {
			s.points = append(s.points, s.points[0])
		}
	default:
		return
	}
	o.shapes = append(o.shapes, s)
}

// readIndexed reads points and colours, in the order of any indices.
func (s *shape) readIndexed(v message.Value) {
	s.points, s.colors = vectorsOf(v.Get("points")), colorsOf(v.Get("colors"))
	if indices := v.Get("indices").AppendFloats(nil); len(indices) > 0 {
		s.points, s.colors = pick(s.points, indices), pick(s.colors, indices)
	}
	if len(s.colors) > 0 {
		s.color = s.colors[0]
	}
}

func pick[T any](items []T, indices []float64) (picked []T) {
	for _, index := range indices {
		if index >= 0 && index < float64(len(items)) {
			picked = append(picked, items[int(index)])
		}
	}
	return picked
}
