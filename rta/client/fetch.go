package client

import (
	"context"
	"errors"
	"io"
	"maps"
	"math"
	"net/url"
	"slices"
	"strconv"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/wire"
)

const (
	// longestChannelList keeps a URL within what servers and proxies take.
	longestChannelList = 1500
	// gatherBytes is how much of a response or a stream is decoded before it is passed on.
	gatherBytes = 8 << 20
)

// errStopped ends a fetch whose consumer wants no more.
var errStopped = errors.New("stopped")

// rangeQuery asks for more where a bound is negative, which services refuse.
func rangeQuery(within rta.TimeRange) string {
	query := url.Values{}
	if within.Start >= 0 {
		query.Set("start", strconv.FormatInt(within.Start, 10))
	}
	if within.End != math.MaxInt64 {
		query.Set("end", strconv.FormatInt(max(within.End, 0), 10))
	}
	return "?" + query.Encode()
}

// fetchSamples passes on the chunks that touch a range, untrimmed. Each
// channel's columns ascend and do not overlap, and are the consumer's to keep.
// It reports whether they are whole, with no record refused.
func (r remote) fetchSamples(ctx context.Context, channels wire.Channels, ids []uint32, within rta.TimeRange, use func(rta.Column) bool) (whole bool, err error) {
	bySource, newest := map[rta.ChannelSource][]uint32{}, map[uint32]int64{}
	for _, id := range ids {
		if channel, ok := channels[id]; ok {
			bySource[channel.Source] = append(bySource[channel.Source], id)
		}
	}
	whole = true
	for _, source := range slices.Sorted(maps.Keys(bySource)) {
		for list, listed := range wire.FormatChannelLists(bySource[source], longestChannelList) {
			route := "/data/" + string(source) + "/" + list + rangeQuery(within)
			clean, err := r.fetchChunks(ctx, route, wire.KindOf(source), channels, func(columns []rta.Column, _ []rta.Event) bool {
				for _, column := range columns {
					// Rows bring channels that were not asked for, and a retry brings repeats.
					if _, asked := slices.BinarySearch(listed, column.Channel); !asked {
						continue
					}
					if t, ok := newest[column.Channel]; ok {
						column = after(column, t)
					}
					if column.Len() == 0 {
						continue
					}
					if newest[column.Channel] = lastTime(column); !use(column) {
						return false
					}
				}
				return true
			})
			if err != nil {
				return false, err
			}
			whole = whole && clean
		}
	}
	return whole, nil
}

// fetchEvents passes on the events in a range, oldest first and once each.
func (r remote) fetchEvents(ctx context.Context, within rta.TimeRange, use func(rta.Event) bool) error {
	// instant holds the events passed on at the newest time.
	instant := map[eventKey]bool{}
	_, err := r.fetchChunks(ctx, "/data/events"+rangeQuery(within), wire.KindEvent, nil, func(_ []rta.Column, events []rta.Event) bool {
		for _, event := range events {
			key := keyOf(event)
			if !within.Contains(event.Time) || instant[key] {
				continue
			}
			if event.Time > within.Start {
				within.Start = event.Time
				clear(instant)
			}
			if instant[key] = true; !use(event) {
				return false
			}
		}
		return true
	})
	return err
}

// fetchChunks reads a data route, from its start again if the response breaks off.
func (r remote) fetchChunks(ctx context.Context, route string, kind wire.Kind, channels wire.Channels, use func([]rta.Column, []rta.Event) bool) (clean bool, err error) {
	clean = true
	err = r.persist(ctx, func() error {
		response, err := r.send(ctx, request{via: r.via, path: r.path() + route, accept: wire.ChunkedMediaType})
		if kind == wire.KindEvent && errors.Is(err, rta.ErrNotFound) {
			// A service with no events may lack the route.
			_, err = r.fetchSession(ctx)
			return err
		} else if err != nil {
			return err
		}
		defer response.Close()
		var collector wire.Collector
		var repeats repeatCounter
		handOver := func() bool {
			columns, events := collector.Take()
			repeats.number(events)
			return use(columns, events)
		}
		for item, err := range wire.ReadChunks(response, kind, int(r.options.BlockBytes)) {
			if err == nil {
				err = collector.Add(item, channels)
			}
			switch {
			case err == nil:
			case r.refused(r.identity, err):
				clean = false
			case errors.Is(err, wire.ErrBrokenFraming):
				r.refused(r.identity, &wire.RecordError{Fault: wire.Corrupt, Detail: err.Error()})
				return err
			case errors.Is(err, io.ErrUnexpectedEOF):
				return transientError{err}
			default:
				return err
			}
			if collector.Size() >= gatherBytes && !handOver() {
				return errStopped
			}
		}
		if !handOver() {
			return errStopped
		}
		return nil
	})
	if err != nil {
		return false, r.named(err)
	}
	return clean, nil
}
