package tf

import (
	"context"
	"slices"
	"sort"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
)

const (
	// blockTime is how much of the log's transforms is read at once.
	blockTime = int64(250 * time.Millisecond)
	// stampReach is how far a stamp may be from the newest transform, as in tf2. One that is further is of another clock.
	stampReach = int64(10 * time.Second)
	// A frame that has been seen to move is looked for further back than others.
	movingReach = int64(30 * time.Second)
	restReach   = int64(5 * time.Second)
	keptBlocks  = 192
	deepest     = 64
)

// Edge is a child's place in its parent, at one time.
type Edge struct {
	Child, Parent string
	// Received is the log time, and Stamp the time by the sender's clock.
	Received, Stamp int64
	Static          bool
	Transform
}

// Source has a log's edges.
type Source interface {
	// Edges visits those that were received in a range, in that order.
	Edges(ctx context.Context, within rta.TimeRange, visit func(Edge))
	// LastReceived returns the last time, up to one that is given, at which any may have come.
	LastReceived(ctx context.Context, at int64) (int64, bool)
	// End returns the time up to which the log is complete.
	End() int64
}

// Known is what the start of a log tells of a frame.
type Known struct {
	// edges has the first, and then each that stays in force for long.
	edges []Edge
	// Moves says that its place changes, and Static that it came as a static transform.
	Moves, Static bool
}

// Parent returns the frame's first parent.
func (k *Known) Parent() string { return k.edges[0].Parent }

// First returns the frame's first edge.
func (k *Known) First() Edge { return k.edges[0] }

// Outline is what is known of each frame that has a parent.
type Outline map[string]*Known

// Add takes a frame's edges in the order received.
func (o Outline) Add(e Edge) {
	k := o[e.Child]
	if k == nil {
		o[e.Child] = &Known{edges: []Edge{e}, Static: e.Static}
		return
	}
	last := &k.edges[len(k.edges)-1]
	k.Moves, k.Static = k.Moves || e.Transform != last.Transform, k.Static && e.Static
	switch {
	case k.Static && e.Transform == last.Transform && e.Parent == last.Parent:
	case k.Static || len(k.edges) == 1 || nanos.Between(last.Received, e.Received) >= restReach:
		k.edges = append(k.edges, e)
	default:
		*last = e
	}
}

// Keep takes from an earlier outline the frames that it lacks, and which of its own have moved.
func (o Outline) Keep(earlier Outline) {
	for frame, before := range earlier {
		if k := o[frame]; k == nil {
			o[frame] = before
		} else {
			k.Moves = k.Moves || before.Moves
		}
	}
}

// Ancestors returns a frame and those above it, up to its root.
func (o Outline) Ancestors(frame string) []string {
	path := []string{frame}
	for k := o[frame]; k != nil && len(path) < deepest && !slices.Contains(path, k.Parent()); k = o[k.Parent()] {
		path = append(path, k.Parent())
	}
	return path
}

func (k *Known) at(received int64) Edge { return k.edges[max(countReceived(k.edges, received), 1)-1] }

func countReceived(edges []Edge, by int64) int {
	return sort.Search(len(edges), func(i int) bool { return edges[i].Received > by })
}

// Tree answers from the transforms near a log time, which it reads on demand. An answer does
// not depend on what was asked before. It is safe for concurrent use.
type Tree struct {
	source  Source
	outline Outline
	blocks  *lru.Cache[int64, block]
}

// block has the edges of one blockTime, by child.
type block struct {
	edges map[string][]Edge
	// end is the source's when it was read.
	end int64
}

// NewTree returns a tree that falls back on an outline, which must not change.
func NewTree(source Source, outline Outline) *Tree {
	blocks, _ := lru.New[int64, block](keptBlocks) // Only a size below 1 is an error.
	return &Tree{source, outline, blocks}
}

func (t *Tree) edgesIn(ctx context.Context, start int64, child string) []Edge {
	last, end := nanos.Add(start, blockTime-1), t.source.End()
	b, ok := t.blocks.Get(start)
	if !ok || b.end < min(last, end) {
		b = block{map[string][]Edge{}, end}
		t.source.Edges(ctx, rta.TimeRange{Start: start, End: last}, func(e Edge) { b.edges[e.Child] = append(b.edges[e.Child], e) })
		if ctx.Err() == nil {
			t.blocks.Add(start, b)
		}
	}
	return b.edges[child]
}

// Back visits a child's edges that were received in a range, newest first, until visit returns false.
func (t *Tree) Back(ctx context.Context, child string, within rta.TimeRange, visit func(Edge) bool) {
	for start := nanos.Floor(within.End, blockTime); ; start -= blockTime {
		edges := t.edgesIn(ctx, start, child)
		for _, e := range slices.Backward(edges[:countReceived(edges, within.End)]) {
			if e.Received < within.Start || !visit(e) {
				return
			}
		}
		if start <= within.Start {
			return
		}
	}
}

// When says which of a frame's places is meant.
type When struct {
	// Received is the log time of what is to be placed.
	Received int64
	// Stamp is its time by the sender's clock. Zero means the latest place by then.
	Stamp int64
}

func (t *Tree) latest(ctx context.Context, child string, received int64) (latest Edge, found bool) {
	known, reach := t.outline[child], restReach
	if known != nil && known.Moves {
		reach = movingReach
	}
	search := func(end, reach int64) {
		t.Back(ctx, child, rta.TimeRange{Start: nanos.Add(end, -reach), End: end}, func(e Edge) bool {
			latest, found = e, true
			return false
		})
	}
	if search(received, reach); !found && reach == movingReach {
		if last, some := t.source.LastReceived(ctx, received); some && nanos.Between(last, received) > reach {
			search(last, restReach)
		}
	}
	if !found && known != nil {
		return known.at(received), true
	}
	return latest, found
}

// Edge returns a child's place in its parent. Between two stamps it is interpolated, and beyond them held.
func (t *Tree) Edge(ctx context.Context, child string, when When) (Edge, bool) {
	if known := t.outline[child]; known != nil && known.Static {
		return known.at(when.Received), true
	}
	latest, found := t.latest(ctx, child, when.Received)
	ahead := nanos.Between(latest.Stamp, when.Stamp)
	if !found || latest.Static || when.Stamp == 0 || ahead == 0 || ahead > stampReach || ahead < -stampReach {
		return latest, found
	}
	before, after := latest, latest
	if ahead < 0 {
		t.Back(ctx, child, rta.TimeRange{Start: nanos.Add(latest.Received, -stampReach), End: latest.Received}, func(e Edge) bool {
			if before = e; e.Stamp > when.Stamp {
				after = e
			}
			return e.Stamp > when.Stamp
		})
	}
	// The transform of a stamp may be received after the message that has it.
	last := min(nanos.Add(latest.Received, stampReach), t.source.End())
	for start := nanos.Floor(latest.Received, blockTime); after.Stamp < when.Stamp && start <= last && start >= latest.Received-blockTime; start += blockTime {
		for _, e := range t.edgesIn(ctx, start, child) {
			if e.Received >= latest.Received && after.Stamp < when.Stamp && e.Stamp >= after.Stamp {
				before, after = after, e
			}
		}
	}
	if before.Stamp >= when.Stamp || before.Parent != after.Parent {
		return before, true
	} else if after.Stamp > when.Stamp {
		after.Transform = before.toward(after.Transform, float64(when.Stamp-before.Stamp)/float64(after.Stamp-before.Stamp))
	}
	return after, true
}

// Ascend returns the transform from a frame to the first above it, or itself, that stop accepts, or else to its root.
func (t *Tree) Ascend(ctx context.Context, frame string, when When, stop func(frame string) bool) (top string, to Transform) {
	to = Identity
	for depth := 0; !stop(frame) && frame != "" && depth < deepest; depth++ {
		e, found := t.Edge(ctx, frame, when)
		if !found {
			break
		}
		frame, to = e.Parent, e.Times(to)
	}
	return frame, to
}

// Between returns the transform from one frame's coordinates to another's, if the tree joins them.
func (t *Tree) Between(ctx context.Context, from, to string, when When) (Transform, bool) {
	// What is above the frames' common ancestor is never read.
	above := t.outline.Ancestors(to)
	top, up := t.Ascend(ctx, from, when, func(frame string) bool { return slices.Contains(above, frame) })
	other, down := t.Ascend(ctx, to, when, func(frame string) bool { return frame == top })
	return down.Inverse().Times(up), other == top
}
