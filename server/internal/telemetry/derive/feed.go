package derive

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/xvizd/xvizd/rta"
)

// feed adds to each batch the derived samples up to its time.
type feed struct {
	*Live
	reader *Reader
	set    *channelSet
	// columns gathers those of the batch in hand.
	columns []rta.Column
}

// Follow gives a feed that holds each batch back until its formulas' other inputs have caught up.
func (r *Reader) Follow(ctx context.Context) (rta.Feed, error) {
	if _, ok := r.Reader.(rta.Follower); !ok {
		return nil, errors.New("the session's source cannot be followed; open it as a LOG")
	}
	f := &feed{reader: r, columns: make([]rta.Column, len(r.names))}
	var err error
	if f.Live, err = Follow(ctx, r.Reader, f.watches); err != nil {
		return nil, err
	}
	return f, nil
}

func (f *feed) watches(ctx context.Context) (rta.Session, []Watch, error) {
	session, set, err := f.reader.refresh(ctx)
	if err != nil || set == f.set {
		return session, nil, err
	}
	f.set = set
	watches := make([]Watch, len(set.plans))
	for i, plan := range set.plans {
		watches[i] = Watch{
			Plan: plan,
			Emit: func(outputs []Series) error {
				f.columns[i] = set.appendSeries(f.columns[i], i, outputs[0])
				return nil
			},
			Failed: func(err error) error { return f.reader.named(i, err) },
		}
	}
	return session, watches, nil
}

func (f *feed) Subscribe(ctx context.Context, channels []uint32) error {
	set, _ := f.reader.state()
	own, derived := set.split(channels)
	for _, i := range derived {
		own = append(own, set.plans[i].Channels()...)
	}
	return f.Live.Subscribe(ctx, own)
}

func (f *feed) Next(ctx context.Context) (rta.Batch, error) {
	batch, err := f.Live.Next(ctx, nil)
	if err != nil {
		return rta.Batch{}, err
	}
	oldest := int64(math.MaxInt64)
	batch.Columns = slices.Clip(batch.Columns)
	for i, column := range f.columns {
		if f.columns[i] = (rta.Column{}); column.Len() > 0 {
			batch.Columns, oldest = append(batch.Columns, column), min(oldest, column.Times[0])
		}
	}
	if batch.Missed {
		oldest = math.MinInt64 + 1
	}
	_, saved := f.reader.state()
	saved.forgetAfter(oldest - 1)
	if batch.Session != nil {
		session := *batch.Session
		session.ConfigBindings = slices.Concat(session.ConfigBindings, f.set.bindings)
		batch.Session = &session
	}
	return batch, nil
}
