package rtarecord

import (
	"context"

	"github.com/xvizd/xvizd/rta"
)

// lookahead joins the batches that come during one write, so that they share the next.
// Writes could not simply be queued: one that failed would leave a hole behind those after it.
type lookahead struct {
	cancel context.CancelFunc
	// joined is closed after err is set.
	joined chan rta.Batch
	err    error
}

func (c *copier) readAhead(ctx context.Context) *lookahead {
	ctx, cancel := context.WithCancel(ctx)
	l := &lookahead{cancel: cancel, joined: make(chan rta.Batch)}
	batches := make(chan rta.Batch)
	go func() {
		defer close(batches)
		for {
			batch, err := c.feed.Next(ctx)
			if l.err = err; err != nil {
				return
			}
			batches <- batch
		}
	}()
	go l.join(batches)
	return l
}

func (l *lookahead) join(batches <-chan rta.Batch) {
	defer close(l.joined)
	const mostBytes = 4 * changeBytes
	var pending rta.Batch
	for size := 0; batches != nil || size > 0; {
		in, out := batches, l.joined
		if size == 0 {
			out = nil
		} else if size >= mostBytes {
			in = nil
		}
		select {
		case out <- pending:
			pending, size = rta.Batch{}, 0
		case batch, ok := <-in:
			if !ok {
				batches = nil
				continue
			}
			if batch.Session != nil {
				pending.Session = batch.Session
			}
			pending.Missed = pending.Missed || batch.Missed
			pending.Columns, pending.Events = append(pending.Columns, batch.Columns...), append(pending.Events, batch.Events...)
			size += 1 + 100*len(batch.Events)
			for _, column := range batch.Columns {
				size += 100 + 8*column.Len() + len(column.Data)
			}
		}
	}
}

func (l *lookahead) next() (rta.Batch, error) {
	if batch, ok := <-l.joined; ok {
		return batch, nil
	}
	return rta.Batch{}, l.err
}

func (l *lookahead) stop() {
	l.cancel()
	for open := true; open; {
		_, open = <-l.joined
	}
}
