package scene

import (
	"cmp"
	"context"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/internal/ros/bag"
	"github.com/xvizd/xvizd/internal/ros/message"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/backends/mapping/position"
	"github.com/xvizd/xvizd/server/internal/backends/robot/draw"
	"github.com/xvizd/xvizd/server/internal/backends/robot/tf"
	"github.com/xvizd/xvizd/xviz"
)

const (
	// reportedFrame is the child of the edges that are made from odometry, poses or fixes. No real frame has its name.
	reportedFrame = "/reported"
	// earthFrame is their parent for fixes: metres east, north and up from the first.
	earthFrame = "enu"
	// mostStatic is the count up to which a topic of static transforms is read whole. One with more repeats itself.
	mostStatic = 256
)

// What a topic can tell of the vehicle's place, best first.
const (
	byOdometry = iota + 1
	byPose
	byFix
)

var (
	reportKinds = map[string]int{
		"nav_msgs/Odometry": byOdometry, "foxglove/Odometry": byOdometry,
		"geometry_msgs/PoseStamped": byPose, "geometry_msgs/PoseWithCovarianceStamped": byPose, "foxglove/PoseInFrame": byPose,
		"sensor_msgs/NavSatFix": byFix, "gps_common/GPSFix": byFix, "gps_msgs/GPSFix": byFix, "foxglove/LocationFix": byFix,
	}
	transformTypes = []string{"tf2_msgs/TFMessage", "tf/tfMessage", "geometry_msgs/TransformStamped", "foxglove/FrameTransform", "foxglove/FrameTransforms"}
	// elsewhere matches the topics of poses at which the vehicle is not.
	elsewhere = regexp.MustCompile(`(?i)goal|initial|target|setpoint|waypoint|desired|command|cmd|object|marker|home`)
)

func placesFrames(typeName string) bool {
	return reportKinds[typeName] != 0 || slices.Contains(transformTypes, typeName)
}

func isTransforms(topic *bag.Topic) bool {
	return slices.Contains(transformTypes, message.TypeName(topic.Type))
}

func isStatic(topic *bag.Topic) bool { return strings.HasSuffix(topic.Name, "tf_static") }

// edgeReader is the [tf.Source] of a recording.
type edgeReader struct {
	scene  *Scene
	topics map[*bag.Topic]bool
	// report is the topic that places the vehicle where the transforms do not, or nil.
	report *report
}

type report struct {
	topic *bag.Topic
	kind  int
	// child is the frame that it is the pose of, where it says.
	child string
	// origin is the first fix.
	origin *xviz.MapOrigin
}

func (r *edgeReader) wants(topic *bag.Topic) bool { return r.topics[topic] }

func (r *edgeReader) End() int64 { return r.scene.recording.End() }

func (r *edgeReader) LastReceived(ctx context.Context, at int64) (int64, bool) {
	m, found := r.scene.recording.Latest(ctx, r.wants, at)
	return m.Time, found
}

// Edges passes over damage, which the reading of other topics reports.
func (r *edgeReader) Edges(ctx context.Context, within rta.TimeRange, visit func(tf.Edge)) {
	var tree message.Tree
	for m, err := range r.scene.recording.Messages(ctx, r.wants, within) {
		if err == nil {
			r.read(m, &tree, visit)
		}
	}
}

func (r *edgeReader) read(m bag.Message, tree *message.Tree, visit func(tf.Edge)) {
	v, err := r.scene.decode(m, tree)
	if err != nil {
		return
	} else if r.report != nil && m.Topic == r.report.topic {
		if e, ok := r.report.edge(v, m.Time); ok {
			visit(e)
		}
		return
	}
	one := func(v message.Value) {
		e := tf.Edge{Child: tf.FrameName(v.Get("child_frame_id")), Received: m.Time, Static: isStatic(m.Topic)}
		if e.Parent, e.Stamp = tf.HeaderOf(v); v.Get("transform").Exists() {
			v = v.Get("transform")
		}
		if e.Transform = tf.Of(v); e.Finite() && e.Child != "" && e.Parent != "" && e.Child != e.Parent {
			visit(e)
		}
	}
	if !v.Get("transforms").Exists() {
		one(v)
	}
	for transform := range v.Get("transforms").Items() {
		one(transform)
	}
}

// fixOf reports false for a receiver that has no fix.
func fixOf(v message.Value) (xviz.MapOrigin, bool) {
	fix := xviz.MapOrigin{Longitude: v.Get("longitude").Float(), Latitude: v.Get("latitude").Float()}
	_, valid := degrees.Scale(fix.Longitude, fix.Latitude)
	return fix, valid && v.Get("status", "status").Int() >= 0
}

var degrees = position.Projection{Geographic: true, EastScale: 1, NorthScale: 1}

func (r *report) edge(v message.Value, received int64) (tf.Edge, bool) {
	e := tf.Edge{Child: reportedFrame, Received: received, Transform: tf.Identity}
	if e.Parent, e.Stamp = tf.HeaderOf(v); r.kind != byFix {
		e.Parent, e.Transform = cmp.Or(e.Parent, "odom"), draw.PoseOf(v)
		return e, e.Finite()
	}
	fix, valid := fixOf(v)
	east := math.Remainder(fix.Longitude-r.origin.Longitude, 360) * math.Cos(fix.Latitude*math.Pi/180)
	e.Parent, e.Translation = earthFrame, tf.Vector{east * position.MetresPerDegree, (fix.Latitude - r.origin.Latitude) * position.MetresPerDegree}
	return e, valid && number.Finite(east)
}

// surveyFrames outlines the transform tree, and finds what else can place the vehicle.
func (s *Scene) surveyFrames(ctx context.Context, earlier *edgeReader) {
	s.outline, s.edges = tf.Outline{}, &edgeReader{scene: s, topics: map[*bag.Topic]bool{}}
	var tree message.Tree
	for _, topic := range s.recording.Topics() {
		if s.decoders[topic] == nil || !isTransforms(topic) {
			continue
		}
		s.edges.topics[topic] = true
		if left := topic.Count; isStatic(topic) && left > 0 && left <= mostStatic {
			for m, err := range s.recording.Messages(ctx, func(t *bag.Topic) bool { return t == topic }, rta.AllTime()) {
				if err == nil {
					s.edges.read(m, &tree, s.outline.Add)
				}
				if left--; left == 0 {
					break
				}
			}
			continue
		}
		for m := range s.early(ctx, topic) {
			s.edges.read(m, &tree, s.outline.Add)
		}
	}
	r := s.findReport(ctx)
	if before := earlier.report; before != nil && s.decoders[before.topic] != nil && (r == nil || r.kind >= before.kind) {
		r = before
	}
	if r != nil {
		s.edges.report, s.edges.topics[r.topic] = r, true
		for m := range s.early(ctx, r.topic) {
			s.edges.read(m, &tree, s.outline.Add)
		}
	}
	if earlier.scene != nil {
		s.outline.Keep(earlier.scene.outline)
	}
	s.tree = tf.NewTree(s.edges, s.outline)
}

// findReport prefers odometry to poses, and those to fixes; then a topic about a frame of the tree, and the busiest.
func (s *Scene) findReport(ctx context.Context) (best *report) {
	var tree message.Tree
	var bestRank []int64
	for _, topic := range s.recording.Topics() {
		r := &report{topic: topic, kind: reportKinds[message.TypeName(topic.Type)]}
		if r.kind == 0 || s.decoders[topic] == nil || elsewhere.MatchString(topic.Name) || best != nil && r.kind > best.kind {
			continue
		}
		for m := range s.early(ctx, topic) {
			v, err := s.decode(m, &tree)
			if fix, valid := fixOf(v); err != nil || r.kind == byFix && !valid || r.kind != byFix && !draw.PoseOf(v).Finite() {
				continue
			} else if r.kind == byFix {
				r.origin = &fix
			}
			r.child = tf.FrameName(v.Any("child_frame_id", "body_frame_id"))
			rank := []int64{int64(r.kind), 1, -topic.Count}
			if s.inTree(r.child) {
				rank[1] = 0
			}
			if best == nil || slices.Compare(rank, bestRank) < 0 {
				best, bestRank = r, rank
			}
			break
		}
	}
	return best
}
