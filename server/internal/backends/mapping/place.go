package mapping

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/xviz"
)

const (
	outlinePoints = 1024
	// recentOutline bounds what an open session with no laps reads for its outline.
	recentOutline = int64(30 * time.Minute)
)

// place is where a session happened. It is filled in as it is asked for.
type place struct {
	sync.Mutex
	first    *point
	searched bool
	outline  *xviz.Primitives
}

func (v *View) place() *place {
	p := &place{}
	if v.session.State.Live() {
		return p
	}
	a := v.axes
	key := fmt.Sprint(v.schema.key, v.grid.all(), v.session.Timestamp, v.session.Details, len(v.session.Laps),
		a.east.name, a.north.name, a.geographic, a.eastScale, a.northScale)
	if cached, ok, _ := v.mapper.places.PeekOrAdd(key, p); ok {
		return cached
	}
	return p
}

// firstFix returns the session's, or nil if it has none.
func (v *View) firstFix(ctx context.Context) (*point, error) {
	p := v.place()
	p.Lock()
	defer p.Unlock()
	if !p.searched {
		for f, err := range v.fixes(ctx, v.grid.all()) {
			if err != nil {
				return nil, err
			}
			p.first = &f.point
			break
		}
		p.searched = true
	}
	return p.first, nil
}

// outline draws the track.
func (v *View) outline(ctx context.Context, first point) (xviz.Primitives, error) {
	p := v.place()
	p.Lock()
	defer p.Unlock()
	if p.outline != nil {
		return *p.outline, nil
	}
	var points []point
	spacing := 1.0
	for f, err := range v.fixes(ctx, v.outlineRange()) {
		if err != nil {
			return xviz.Primitives{}, err
		}
		points = appendApart(points, v.axes.metres(f.point, first), spacing)
		for len(points) > outlinePoints {
			spacing *= 1.5
			all := points
			points = points[:0]
			for _, kept := range all {
				points = appendApart(points, kept, spacing)
			}
		}
	}
	// A lap ends within a step or two of where it began.
	if n := len(points); n > 8 && points[0].distance(points[n-1]) < 3*points[n-2].distance(points[n-1]) {
		points = append(points, points[0])
	}
	p.outline = new(polyline(points))
	return *p.outline, nil
}

func appendApart(points []point, p point, spacing float64) []point {
	if len(points) > 0 && points[len(points)-1].distance(p) < spacing {
		return points
	}
	return append(points, p)
}

// outlineRange is a typical lap, or with no flying lap the whole session.
func (v *View) outlineRange() rta.TimeRange {
	all, _ := Extent(v.session)
	var flying []rta.TimeRange
	for laps, i := v.session.Laps, 1; i+1 < len(laps); i++ {
		flying = append(flying, rta.TimeRange{Start: laps[i].Start, End: laps[i+1].Start})
	}
	if len(flying) > 0 {
		slices.SortStableFunc(flying, func(a, b rta.TimeRange) int { return cmp.Compare(a.End-a.Start, b.End-b.Start) })
		return flying[(len(flying)-1)/2]
	}
	if v.session.State.Live() {
		all.Start = max(all.Start, shifted(all.End, -recentOutline))
	}
	return all
}
