package combine

import (
	"context"
	"iter"
	"math"
	"time"

	"github.com/xvizd/xvizd/rta"
)

// Overlap is how far back a catch-up starts, so that it meets what its reader
// has from elsewhere, and finds samples that came slightly out of order.
const Overlap = 2 * time.Second

// Progress joins a feed to its reader. It notes how far each channel has got,
// so that what a feed missed, or did not yet carry, can be read.
type Progress struct {
	// origin is where a channel with no samples yet starts.
	origin int64
	edge   int64
	newest map[uint32]int64
}

// NewProgress returns the progress of a consumer that wants the samples from a time on.
func NewProgress(origin int64) *Progress {
	return &Progress{origin: origin, edge: origin, newest: map[uint32]int64{}}
}

// Before returns the time [Overlap] before t.
func Before(t int64) int64 { return max(t, math.MinInt64+int64(Overlap)) - int64(Overlap) }

// Edge returns the time of the newest sample noted, or else the origin.
func (p *Progress) Edge() int64 { return p.edge }

// SyncSession gives adopt the session as it now stands, until adopt subscribes to no
// more channels, and returns where its data ends. Reading should stop there: a
// later sample may need a later binding, and the feed brings both in order.
func SyncSession(ctx context.Context, reader rta.Reader, adopt func(rta.Session) (subscribed bool, err error)) (end int64, err error) {
	for subscribed := true; subscribed; {
		session, err := reader.Session(ctx)
		if err != nil {
			return 0, err
		}
		if subscribed, err = adopt(session); err != nil {
			return 0, err
		}
		if end = math.MinInt64; session.TimeRange != nil {
			end = session.TimeRange.End
		}
	}
	return end, nil
}

// Note records that the consumer has an ascending column.
func (p *Progress) Note(column rta.Column) {
	if column.Len() == 0 {
		return
	}
	last := column.Times[column.Len()-1]
	if newest, ok := p.newest[column.Channel]; !ok || last > newest {
		p.newest[column.Channel], p.edge = last, max(p.edge, last)
	}
}

// Unseen reads and notes the samples up to a time that the consumer may lack.
func (p *Progress) Unseen(ctx context.Context, reader rta.Reader, channels []uint32, until int64) iter.Seq2[rta.Column, error] {
	// Channels that lag, or have nothing yet, are read apart, as their ranges
	// would bring in much that the consumer has of the others.
	const current, lagging, silent = 0, 1, 2
	var groups [3][]uint32
	starts := [3]int64{Before(p.edge), math.MaxInt64, p.origin}
	for _, id := range channels {
		switch newest, ok := p.newest[id]; {
		case !ok:
			groups[silent] = append(groups[silent], id)
		case newest < starts[current]:
			groups[lagging], starts[lagging] = append(groups[lagging], id), min(starts[lagging], newest+1)
		default:
			groups[current] = append(groups[current], id)
		}
	}
	return func(yield func(rta.Column, error) bool) {
		for group, ids := range groups {
			if len(ids) == 0 {
				continue
			}
			for column, err := range reader.Samples(ctx, ids, rta.TimeRange{Start: starts[group], End: until}) {
				if err != nil {
					yield(rta.Column{}, err)
					return
				}
				if group == lagging {
					column = column.Within(rta.TimeRange{Start: p.newest[column.Channel] + 1, End: math.MaxInt64})
				}
				if p.Note(column); column.Len() > 0 && !yield(column, nil) {
					return
				}
			}
		}
	}
}
