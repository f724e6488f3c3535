package mapping

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/backends/mapping/position"
	"github.com/xvizd/xvizd/xviz"
)

// recentOutline bounds what an open session with no laps reads for its outline.
const recentOutline = int64(30 * time.Minute)

// place is where a session happened. It is filled in as it is asked for.
type place struct {
	sync.Mutex
	first    *position.Point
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
		a.east.name, a.north.name, a.Projection)
	if cached, ok, _ := v.mapper.places.PeekOrAdd(key, p); ok {
		return cached
	}
	return p
}

// firstFix returns the session's, or nil if it has none.
func (v *View) firstFix(ctx context.Context) (*position.Point, error) {
	p := v.place()
	p.Lock()
	defer p.Unlock()
	if !p.searched {
		for f, err := range v.fixes(ctx, v.grid.all()) {
			if err != nil {
				return nil, err
			}
			p.first = &f.Point
			break
		}
		p.searched = true
	}
	return p.first, nil
}

// outline draws the track.
func (v *View) outline(ctx context.Context, first position.Point) (xviz.Primitives, error) {
	p := v.place()
	p.Lock()
	defer p.Unlock()
	if p.outline != nil {
		return *p.outline, nil
	}
	outline, err := v.axes.Outline(v.fixes(ctx, v.outlineRange()), first)
	if err == nil {
		p.outline = &outline
	}
	return outline, err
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
		all.Start = max(all.Start, nanos.Add(all.End, -recentOutline))
	}
	return all
}
