package static

import (
	"math"
	"slices"
	"sort"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

// checkpointEvery bounds the records that a point in time looks at.
const checkpointEvery = 128

// catalog is a folder's frames in order of time. It never changes.
type catalog struct {
	freshness
	depth    depth
	summary  *Summary
	metadata backend.Frame
	records  []record
	// widest is the longest time that one record spans.
	widest     float64
	persistent bool
	// otherPoses says that the metadata declares a pose beside the vehicle's.
	otherPoses bool
	// untimed says that no frame has a time, as all are broken and no index lists them.
	untimed bool

	keys   []key
	shapes [][]int32
	// checkpoints[i] is the contributors of the first i*checkpointEvery records.
	checkpoints [][]int
}

func newCatalog(fresh freshness, d depth, s *Summary, m *Metadata, records []record, table *keyTable) (*catalog, error) {
	c := &catalog{freshness: fresh, depth: d, summary: s, records: records, checkpoints: [][]int{nil}}
	c.keys, c.shapes = table.snapshot()
	for i := range records {
		c.widest = max(c.widest, records[i].End-records[i].Start)
		c.persistent = c.persistent || records[i].Effect == persists
	}
	for name, stream := range m.Decoded.Streams {
		c.otherPoses = c.otherPoses || stream.Category == xviz.CategoryPose && name != backend.PoseStream
	}
	c.untimed = !slices.ContainsFunc(records, func(r record) bool { return r.Problem == "" || r.End != 0 })
	for n := checkpointEvery; n <= len(records); n += checkpointEvery {
		c.checkpoints = append(c.checkpoints, c.contributors(n, nil))
	}
	info := withSpan(m.Decoded.LogInfo, records)
	s.Start, s.End = info.StartTime, info.EndTime
	var err error
	c.metadata, err = m.with(info)
	return c, err
}

func (c *catalog) unexpired() bool { return c != nil && !c.expired() }

// before returns the number of records that end before a time.
func (c *catalog) before(t float64) int {
	return sort.Search(len(c.records), func(i int) bool { return c.records[i].End >= t })
}

// until returns the number of records that end at or before a time.
func (c *catalog) until(t float64) int {
	return sort.Search(len(c.records), func(i int) bool { return c.records[i].End > t })
}

// overlapping returns the records that have any time from start to end, and the
// position of the first.
func (c *catalog) overlapping(start, end float64) (first int, records []record) {
	if c.untimed {
		return 0, c.records // Any of them may be in range.
	}
	if c.depth == fromIndex {
		start, end = start-indexTolerance, end+indexTolerance
	}
	first = c.before(start)
	last := max(first, c.until(end))
	records = c.records[first:last:last]
	for _, position := range c.straddling(end) {
		records = append(records, c.records[position])
	}
	return first, records
}

// straddling returns the positions of the records that start by a time and end after it.
func (c *catalog) straddling(t float64) (positions []int) {
	for i := c.until(t); i < len(c.records) && c.records[i].End <= t+c.widest+indexTolerance; i++ {
		if c.records[i].Start <= t {
			positions = append(positions, i)
		}
	}
	return positions
}

// contributors returns, ascending, the positions of those among the first n
// records that the state after them depends on: applying only these gives the
// same state as applying all. A nil keep is for all streams.
func (c *catalog) contributors(n int, keep func(stream string) bool) []int {
	checkpoint := min(n/checkpointEvery, len(c.checkpoints)-1)
	candidates := slices.Clone(c.checkpoints[checkpoint])
	for i := checkpoint * checkpointEvery; i < n; i++ {
		candidates = append(candidates, i)
	}
	var positions []int
	ordinary, persistent := newCover(), newCover()
	replaced := false
	for _, position := range slices.Backward(candidates) {
		r := &c.records[position]
		needed := false
		switch {
		case !r.sound():
		case r.Effect == persists:
			needed = persistent.add(c, r, keep)
		case !replaced:
			replaced = r.Effect == replaces
			needed = ordinary.add(c, r, keep) || replaced
		}
		if needed {
			positions = append(positions, position)
		}
	}
	slices.Reverse(positions)
	return positions
}

// cover is the keys that later updates set, with the time of the newest sample:
// a time series keeps that one, whichever update came last.
type cover struct {
	keys map[int32]float64
	// shapes holds a time that all of a shape's series have reached.
	shapes map[int32]float64
}

func newCover() cover { return cover{keys: map[int32]float64{}, shapes: map[int32]float64{}} }

// add reports whether a record has a wanted key that was not yet covered.
func (v cover) add(c *catalog, r *record, keep func(string) bool) (adds bool) {
	reached, seen := v.shapes[r.Shape]
	if seen && (len(r.Sampled) == 0 || slices.Max(r.Sampled) <= reached) {
		return false
	}
	reached = math.Inf(1)
	for i, id := range c.shapes[r.Shape] {
		k, sampled := &c.keys[id], math.Inf(1)
		if k.Part == timeSeries && len(r.Sampled) > 0 {
			sampled = r.Sampled[min(i, len(r.Sampled)-1)]
		}
		newest, covered := v.keys[id]
		if !covered || sampled > newest {
			newest, v.keys[id] = sampled, sampled
			adds = adds || keep == nil || k.Part == unknown || keep(k.Stream)
		}
		reached = min(reached, newest)
	}
	v.shapes[r.Shape] = reached
	return adds
}
