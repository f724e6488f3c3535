package bench

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/gorilla/websocket"
	"golang.org/x/sync/errgroup"

	"github.com/xvizd/xvizd/xviz"
)

// Answer is what one request took, or one round of several viewers' requests.
type Answer struct {
	// First is the time to the first update, and Elapsed to the done message.
	First, Elapsed time.Duration
	Updates        int
	// Bytes counts the updates, and WireBytes all that came through the socket.
	Bytes, WireBytes int64
}

// controlBytes is past any done or error message. Larger ones are counted as updates unread.
const controlBytes = 2 << 10

// Ask sends a request and reads its answer. An error message fails it.
func (v *Viewer) Ask(request xviz.Message) (answer Answer, err error) {
	text, err := xviz.Encode(request, xviz.JSON)
	if err != nil {
		return answer, err
	}
	start, wire := time.Now(), v.wire.Load()
	err = v.conn.WriteMessage(websocket.TextMessage, text)
	for renewed := (time.Time{}); err == nil; {
		if now := time.Now(); now.Sub(renewed) > v.timeout/10 {
			renewed = now
			_ = v.conn.SetReadDeadline(now.Add(v.timeout)) // If this fails, so does the read.
		}
		var data []byte
		var size int
		if data, size, err = v.next(controlBytes); err != nil {
			break
		}
		if data != nil && !bytes.Contains(data, []byte(xviz.TypeStateUpdate)) {
			switch message, _ := xviz.Decode(data); m := message.(type) {
			case *xviz.TransformLogDone:
				answer.Elapsed, answer.WireBytes = time.Since(start), v.wire.Load()-wire
				return answer, nil
			case *xviz.Error:
				return answer, fmt.Errorf("the server says: %w", m)
			case *xviz.Metadata, *xviz.Unknown:
				continue
			}
		}
		if answer.Updates == 0 {
			answer.First = time.Since(start)
		}
		answer.Updates, answer.Bytes = answer.Updates+1, answer.Bytes+int64(size)
	}
	return answer, err
}

// connecting bounds the handshakes under way, to stay within the listener's backlog.
const connecting = 16

// openAll opens count sessions, of which the first so many are narrow. The caller
// must close those that are not nil, even after an error.
func (t Target) openAll(ctx context.Context, count, narrow int, opened func(int, *Viewer)) ([]*Viewer, error) {
	viewers := make([]*Viewer, count)
	group, failed := errgroup.WithContext(ctx)
	group.SetLimit(connecting)
	for i := 0; i < count && failed.Err() == nil; i++ {
		group.Go(func() (err error) {
			if viewers[i], err = t.open(ctx, i < narrow); err != nil {
				return fmt.Errorf("viewer %d: %w", i+1, err)
			}
			opened(i, viewers[i])
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return viewers, err
	}
	return viewers, ctx.Err()
}

func closeAll(viewers []*Viewer) {
	for _, v := range viewers {
		if v != nil {
			v.Close()
		}
	}
}

// Play has some viewers send the same request at once. It returns the times of
// the slowest and the counts of all.
func (t Target) Play(ctx context.Context, count int, request xviz.Message) (total Answer, err error) {
	viewers, err := t.openAll(ctx, count, 0, func(int, *Viewer) {})
	defer closeAll(viewers)
	if err != nil {
		return total, err
	}
	answers := make([]Answer, count)
	var group errgroup.Group
	start := time.Now()
	for i, v := range viewers {
		group.Go(func() (err error) {
			answers[i], err = v.Ask(request)
			return err
		})
	}
	err = group.Wait()
	total.Elapsed = time.Since(start)
	for _, a := range answers {
		total.First = max(total.First, a.First)
		total.Updates, total.Bytes, total.WireBytes = total.Updates+a.Updates, total.Bytes+a.Bytes, total.WireBytes+a.WireBytes
	}
	return total, err
}

// Quantile returns the value that a share q of values do not exceed, or 0 of none.
func Quantile[T ~int64 | ~float64](values []T, q float64) T {
	if len(values) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(values))[int(q*float64(len(values)-1)+0.5)]
}
