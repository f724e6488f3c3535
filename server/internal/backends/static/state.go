package static

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

// namedLosses bounds the lost frames that the error of one state names.
const namedLosses = 5

// StateAt reads only the frames that last set each stream.
func (l *log) StateAt(ctx context.Context, options backend.Options, at float64) (*xviz.StateUpdate, error) {
	r, err := l.folder.newReader()
	if err != nil {
		return nil, fmt.Errorf("the log cannot be read: %w", err)
	}
	defer r.close()
	unreserve := func() {}
	// The state is in use until its request ends.
	defer func() { context.AfterFunc(ctx, unreserve) }()
	for retried := false; ; retried = true {
		c, err := l.folder.catalogAtOnce(ctx, r.view, fullScan)
		if err != nil {
			return nil, err
		}
		var bytes int64
		for _, position := range c.contributors(c.until(at), options.Filter()) {
			bytes += c.records[position].File.Size
		}
		unreserve()
		release, err := r.reserve(ctx, bytes)
		if err != nil {
			return nil, err
		}
		unreserve = release
		update, err := r.stateAt(ctx, c, at, options.Filter())
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if retried || !l.folder.isStale(c) {
			return update, err
		}
	}
}

func (r *reader) stateAt(ctx context.Context, c *catalog, at float64, keep func(string) bool) (*xviz.StateUpdate, error) {
	n, straddling := c.until(at), c.straddling(at)
	if c.untimed {
		n, straddling = len(c.records), nil
	}
	lastSound := n - 1
	for lastSound >= 0 && !c.records[lastSound].sound() {
		lastSound--
	}
	// The frames lost since the last sound one are what the state may lack.
	positions := c.contributors(n, keep)
	for position := lastSound + 1; position < n; position++ {
		positions = append(positions, position)
	}
	state, applied, err := r.fold(ctx, c, append(positions, straddling...), at, keep)
	if lastSound < 0 && applied == 0 {
		return nil, err
	}
	return state.Snapshot(at), err
}

// persistentState returns what persists from the records at some positions,
// stamped with a time, or nil.
func (r *reader) persistentState(ctx context.Context, c *catalog, positions []int, stamp float64, keep func(string) bool) (*xviz.StateUpdate, error) {
	positions = slices.DeleteFunc(positions, func(position int) bool { return c.records[position].Effect != persists })
	state, _, err := r.fold(ctx, c, positions, math.Inf(1), keep)
	return state.Persistent(stamp), err
}

// fold applies the stream sets up to a time of the records at some positions.
func (r *reader) fold(ctx context.Context, c *catalog, positions []int, until float64, keep func(string) bool) (state *xviz.State, applied int, err error) {
	r.records = make([]record, len(positions))
	for i, position := range positions {
		r.records[i] = c.records[position]
	}
	state = &xviz.State{}
	var losses []error
	for r.more() && ctx.Err() == nil {
		update, err := r.nextUpdate(ctx, keep)
		if err != nil {
			if len(losses) < namedLosses {
				losses = append(losses, err)
			}
			continue
		}
		update.Updates = slices.DeleteFunc(update.Updates, func(set xviz.StreamSet) bool { return set.Timestamp > until })
		if len(update.Updates) > 0 {
			state.Apply(update)
			applied++
		}
	}
	return state, applied, errors.Join(losses...)
}

// nextUpdate decodes a copy, as the state outlives the slot.
func (r *reader) nextUpdate(ctx context.Context, keep func(string) bool) (*xviz.StateUpdate, error) {
	s, err := r.next(ctx)
	if err != nil {
		return nil, err
	}
	data := bytes.Clone(s.wire)
	s.release()
	message, err := xviz.DecodeFiltered(data, keep)
	update, ok := message.(*xviz.StateUpdate)
	if err == nil && !ok {
		err = errors.New("it is not a state update")
	}
	if err != nil {
		return nil, broken(s.key.file, err)
	}
	return update, nil
}
