package rtatest

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/xvizd/xvizd/rta"
)

// Viewer follows every channel of a session, as the contract of [rta.Follower] asks.
type Viewer struct {
	Values Values
	// States lists the states that the feed has given, without repeats in a row.
	States []rta.State

	t      testing.TB
	reader rta.Reader
	feed   rta.Feed
	names  map[uint32]string
}

// Watch starts following a session.
func Watch(t testing.TB, reader rta.Reader) *Viewer {
	v := &Viewer{Values: Values{}, t: t, reader: reader, feed: Must(reader.(rta.Follower).Follow(t.Context()))}
	t.Cleanup(func() { Check(v.feed.Close()) })
	session := Must(reader.Session(t.Context()))
	v.take(rta.Batch{Session: &session})
	return v
}

func (v *Viewer) take(batch rta.Batch) {
	var unread []uint32
	if batch.Session != nil {
		had := v.names
		v.States, v.names = slices.Compact(append(v.States, batch.Session.State)), Names(v.reader, *batch.Session)
		unread = slices.DeleteFunc(slices.Collect(maps.Keys(v.names)), func(id uint32) bool { return had[id] != "" })
		Check(v.feed.Subscribe(v.t.Context(), unread))
	}
	if batch.Missed {
		unread = slices.Collect(maps.Keys(v.names))
	}
	for column, err := range v.reader.Samples(v.t.Context(), unread, rta.AllTime()) {
		v.Values.add(v.names[column.Channel], Must(column, err))
	}
	for _, column := range batch.Columns {
		v.Values.add(v.names[column.Channel], column)
	}
}

// Until takes batches until the viewer has exactly some values, repeats aside.
// With nil it takes them until the feed ends.
func (v *Viewer) Until(want Values) {
	v.t.Helper()
	ctx, cancel := context.WithTimeout(v.t.Context(), time.Minute)
	defer cancel()
	for want == nil || !v.Values.Distinct().Equal(want) {
		batch, err := v.feed.Next(ctx)
		if want == nil && errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			v.t.Fatalf("%v, with %v of %v", err, v.Values.Distinct(), want)
		}
		v.take(batch)
	}
}
