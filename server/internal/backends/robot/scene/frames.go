package scene

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"path"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/backends/robot/tf"
	"github.com/xvizd/xvizd/xviz"
)

const (
	// farFromOrigin, in metres, is where single precision begins to show.
	farFromOrigin = 10_000
	// A heading is the direction from the last fix, within headingTime, that is headingStep metres away.
	headingStep = 1.0
	headingTime = int64(30 * time.Second)
)

var (
	// vehicleNames and fixedNames are in order of preference.
	vehicleNames = []string{"base_link", "base_footprint", "base", "vehicle", "ego_vehicle", "ego", "body", "chassis", "robot", "car"}
	fixedNames   = []string{"map", "world", "odom"}
	worldLike    = regexp.MustCompile(`(?i)(^|[/_<])(map|world|odom|earth|utm|enu|ned|global|camera_init|root)($|[_>\d])`)
)

// frames is a choice of the fixed frame and the vehicle's.
type frames struct {
	scene          *Scene
	fixed, vehicle string
	// byTree says that transforms join the two, and moves that the vehicle may.
	byTree, moves bool
	// report places the vehicle otherwise, and origin is set if that is by fixes.
	report *report
	origin *xviz.MapOrigin
	// offset is taken from every position, to keep them small.
	offset tf.Vector
}

// treeFrames returns the frames that transforms name.
func (s *Scene) treeFrames() []string {
	names := map[string]bool{}
	for child, known := range s.outline {
		if child != reportedFrame {
			names[child], names[known.Parent()] = true, true
		}
	}
	return slices.Sorted(maps.Keys(names))
}

func (s *Scene) inTree(frame string) bool { return slices.Contains(s.treeFrames(), frame) }

func firstNamed(frames, names []string) string {
	for _, name := range names {
		if slices.Contains(frames, name) {
			return name
		} else if i := slices.IndexFunc(frames, func(frame string) bool { return path.Base(frame) == name }); i >= 0 {
			return frames[i]
		}
	}
	return ""
}

// guessVehicle goes by name, then by what odometry is about, then by the shape of the largest tree.
func (s *Scene) guessVehicle() string {
	all, reported := s.treeFrames(), ""
	if r := s.edges.report; r != nil {
		reported = r.child
	}
	if named := firstNamed(all, vehicleNames); named != "" || len(all) == 0 || slices.Contains(all, reported) {
		return cmp.Or(named, reported, vehicleNames[0])
	}
	// Each frame counts for its highest ancestor that is not part of the world.
	sizes := map[string]int{}
	for _, frame := range all {
		ancestors := slices.DeleteFunc(s.outline.Ancestors(frame), worldLike.MatchString)
		if n := len(ancestors); n > 0 {
			if sizes[ancestors[n-1]]++; s.outline[ancestors[n-1]] != nil && s.outline[ancestors[n-1]].Moves {
				sizes[ancestors[n-1]] += len(all)
			}
		}
	}
	return slices.MaxFunc(all, func(a, b string) int { return cmp.Compare(sizes[a], sizes[b]) })
}

func (s *Scene) chooseFrames(named backend.Frames) *frames {
	f := &frames{scene: s, vehicle: cmp.Or(strings.TrimPrefix(named.Vehicle, "/"), s.guessVehicle()), fixed: strings.TrimPrefix(named.Fixed, "/")}
	above := s.outline.Ancestors(f.vehicle)
	root, reported := above[len(above)-1], s.outline[reportedFrame]
	if f.fixed == "vehicle" {
		f.fixed = f.vehicle
	}
	if f.fixed != "" {
		others := s.outline.Ancestors(f.fixed)
		f.byTree = others[len(others)-1] == root
		f.moves = f.fixed != f.vehicle
	} else {
		f.fixed = cmp.Or(firstNamed(above[1:], fixedNames), root)
		for _, frame := range above[:slices.Index(above, f.fixed)] {
			f.moves = f.moves || s.outline[frame].Moves || !s.outline[frame].Static && worldLike.MatchString(f.fixed)
		}
		if f.byTree = f.moves || reported == nil; !f.byTree {
			world := s.outline.Ancestors(reported.Parent())
			f.fixed = cmp.Or(firstNamed(world, fixedNames), world[0])
		}
	}
	start := tf.Identity
	if f.byTree {
		for _, frame := range above[:max(slices.Index(above, f.fixed), 0)] {
			start = s.outline[frame].First().Times(start)
		}
	} else if reported != nil && s.edges.report != nil {
		f.report, f.origin, f.moves, start = s.edges.report, s.edges.report.origin, true, reported.First().Transform
	}
	if x, y := start.Translation[0], start.Translation[1]; math.Hypot(x, y) > farFromOrigin {
		f.offset = tf.Vector{math.Round(x/farFromOrigin) * farFromOrigin, math.Round(y/farFromOrigin) * farFromOrigin}
	}
	return f
}

// checkedFrames refuses a name that the recording does not have. A running robot may yet send it.
func (s *Scene) checkedFrames(named backend.Frames) (*frames, error) {
	const mostListed = 30
	usual, known := s.usual, s.treeFrames()
	for _, name := range []string{usual.vehicle, usual.fixed} {
		if !slices.Contains(known, name) {
			known = append(known, name)
		}
	}
	for i, name := range []string{named.Fixed, named.Vehicle} {
		if name = strings.TrimPrefix(name, "/"); name != "" && (name != "vehicle" || i > 0) && !slices.Contains(known, name) && !s.isLive {
			return nil, fmt.Errorf("option frames: the log has no frame %.60q; there are %s", name, strings.Join(known[:min(len(known), mostListed)], ", "))
		}
	}
	return s.chooseFrames(named), nil
}

// vehicleAt returns the vehicle's place in the fixed frame.
func (f *frames) vehicleAt(ctx context.Context, when tf.When) tf.Transform {
	tree := f.scene.tree
	if f.report == nil {
		return orIdentity(tree.Between(ctx, f.vehicle, f.fixed, when))
	}
	e, _ := tree.Edge(ctx, reportedFrame, when)
	if f.origin != nil {
		e.Rotation = f.heading(ctx, e).Rotation
	}
	place := orIdentity(tree.Between(ctx, e.Parent, f.fixed, when)).Times(e.Transform)
	if f.report.child != "" {
		place = place.Times(orIdentity(tree.Between(ctx, f.vehicle, f.report.child, when)))
	}
	return place
}

func orIdentity(t tf.Transform, found bool) tf.Transform {
	if !found {
		return tf.Identity
	}
	return t
}

func (f *frames) heading(ctx context.Context, fix tf.Edge) tf.Transform {
	turn := tf.Identity
	f.scene.tree.Back(ctx, reportedFrame, rta.TimeRange{Start: nanos.Add(fix.Received, -headingTime), End: fix.Received}, func(e tf.Edge) bool {
		east, north := fix.Translation[0]-e.Translation[0], fix.Translation[1]-e.Translation[1]
		if math.Hypot(east, north) < headingStep {
			return true
		}
		turn = tf.Yaw(math.Atan2(north, east))
		return false
	})
	return turn
}

// inScene takes the offset from a place in the fixed frame.
func (f *frames) inScene(place tf.Transform) tf.Transform {
	for i := range f.offset {
		place.Translation[i] -= f.offset[i]
	}
	return place
}

// place returns the transform from a frame into the scene. One that the tree does not
// join to the fixed frame hangs from the vehicle, unless it is named like a part of the world.
func (f *frames) place(ctx context.Context, frame string, when tf.When) tf.Transform {
	tree := f.scene.tree
	if f.report != nil && frame != f.fixed && !worldLike.MatchString(frame) {
		if onVehicle, joined := tree.Between(ctx, frame, f.vehicle, when); joined {
			return f.inScene(f.vehicleAt(ctx, when).Times(onVehicle))
		}
	}
	if place, joined := tree.Between(ctx, frame, f.fixed, when); joined {
		return f.inScene(place)
	}
	root, place := tree.Ascend(ctx, frame, when, func(string) bool { return false })
	if !worldLike.MatchString(root) {
		return f.inScene(f.vehicleAt(ctx, when).Times(place))
	}
	// All that is known of the world is where the vehicle is in it.
	if usual := f.scene.usual; usual.fixed != f.fixed && usual.vehicle == f.vehicle {
		place = f.vehicleAt(ctx, when).Times(usual.vehicleAt(ctx, when).Inverse()).Times(place)
	}
	return f.inScene(place)
}
