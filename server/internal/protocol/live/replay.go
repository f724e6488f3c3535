package live

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"time"

	"github.com/xvizd/xvizd/internal/wait"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/protocol/encoding"
	"github.com/xvizd/xvizd/server/internal/retime"
	"github.com/xvizd/xvizd/xviz"
)

const (
	// DoneID is the id of the transform_log_done that ends a replay, as in the Node server.
	DoneID = "live"
	// A pause in a log of over longGap seconds, and over two frames, is played as one second.
	longGap = 60
	// slack is how far a replay may fall behind and still catch up. Past it, it
	// goes on from where it is, so a slow viewer gets a slow replay and no burst.
	slack = time.Second
	// minStep is above the rounding of a time since 1970 in a float64.
	minStep = 1e-6
	// keptScratch bounds the buffer that is held while the next frame waits for its memory.
	keptScratch = 256 << 10
)

// Replay plays a finished log to one viewer in real time.
type Replay struct {
	log      backend.Log
	options  backend.Options
	encoder  encoding.Encoder
	metadata []byte
	// start is the log's own, if it states one.
	start float64

	out     Output
	place   *Place
	scratch []byte
	// due is when the update at the time paced was to go out.
	due   time.Time
	paced float64
}

// NewReplay prepares a replay, which fails if the log refuses the options.
func NewReplay(ctx context.Context, log backend.Log, o backend.Options, format xviz.Format) (*Replay, error) {
	o = o.WithLinks(ctx, log)
	r := &Replay{log: log, options: o, encoder: encoding.Encoder{Format: format, Keep: o.Filter(), Losses: &encoding.Losses{}}, start: math.Inf(-1)}
	frame, err := log.Metadata(ctx, o)
	if err != nil {
		return nil, err
	}
	defer encoding.Release(frame)
	message, err := r.encoder.Decode(frame)
	if err != nil {
		return nil, err
	}
	stored, ok := message.(*xviz.Metadata)
	if !ok {
		return nil, fmt.Errorf("the log's metadata is a message of type %s", message.Type())
	}
	// With an end time, a stock live loader would never show what a loop adds.
	metadata := *stored
	metadata.LogInfo.EndTime = nil
	metadata.LogInfo.Extra = maps.Clone(metadata.LogInfo.Extra)
	delete(metadata.LogInfo.Extra, "log_end_time")
	if metadata.LogInfo.StartTime != nil {
		r.start = *metadata.LogInfo.StartTime
	}
	r.metadata, err = xviz.Encode(&metadata, r.encoder.FormatOf(frame))
	return r, err
}

// Play sends metadata and then the updates after the place, each in its time. It
// returns at the log's end, when ctx ends, or when a write fails.
func (r *Replay) Play(ctx context.Context, out Output, place *Place) error {
	r.out, r.place = out, place
	if err := out.Send(encoding.Message(r.metadata)); err != nil {
		return err
	}
	r.metadata = nil
	if !math.IsInf(r.start, -1) {
		place.announce(&r.start)
	}
	from := math.Inf(-1)
	if place.begun {
		from = math.Nextafter(place.played, math.Inf(1))
	}
	for {
		updates, err := r.pass(ctx, from)
		if err != nil || ctx.Err() != nil {
			return err
		}
		if !r.options.Loop || updates == 0 && math.IsInf(from, -1) {
			return out.Send(encoding.Done(DoneID))
		}
		from, place.looping = math.Inf(-1), true
	}
}

// pass plays the log from a time to its end, and counts the updates that take time.
func (r *Replay) pass(ctx context.Context, from float64) (updates int, err error) {
	for frame, fault := range r.log.Updates(ctx, r.options, from, math.Inf(1)) {
		switch {
		case ctx.Err() != nil:
		case fault != nil:
			err = r.out.Send(encoding.Error(fault))
		default:
			early := r.isEarly(frame)
			if !early {
				updates++
			}
			err = r.send(ctx, frame, early)
		}
		if encoding.Release(frame); err != nil || ctx.Err() != nil {
			break
		}
	}
	return updates, err
}

func (r *Replay) send(ctx context.Context, frame backend.Frame, early bool) error {
	p := r.place
	if p.looping && !early { // Each pass starts a step after the last one's end.
		step := p.step
		if step <= 0 || step > longGap {
			step = 1 / r.options.Rate
		}
		p.shift, p.looping = p.time+step-frame.Time, false
	}
	t := frame.Time
	if p.begun {
		t = max(t+p.shift, p.time)
	}
	data, err := r.encode(frame, t)
	if !early && !r.wait(ctx, t) {
		return nil
	}
	if p.begun && t-p.time > minStep {
		p.step = t - p.time
	}
	p.played = frame.Time
	if err := p.moveTo(t, r.encoder.FormatOf(frame), r.out); err != nil {
		return err
	}
	if fault := cmp.Or(err, r.encoder.Losses.Take()); fault != nil {
		if sendErr := r.out.Send(encoding.Error(fault)); sendErr != nil || err != nil {
			return sendErr
		}
	}
	return r.out.Send(encoding.Message(data))
}

// isEarly reports whether a frame is persistent data from before the log's start,
// which writers often stamp with 0. It takes no time.
func (r *Replay) isEarly(frame backend.Frame) bool {
	if frame.Time >= r.start {
		return false
	}
	if update, ok := frame.Message.(*xviz.StateUpdate); ok {
		return update.UpdateType == xviz.Persistent
	}
	header, err := xviz.Peek(frame.Encoded)
	return err == nil && header.UpdateType == xviz.Persistent
}

// encode returns a frame moved to a time.
func (r *Replay) encode(frame backend.Frame, t float64) (data []byte, err error) {
	if t == frame.Time && r.encoder.Passes(frame) {
		return frame.Encoded, nil
	}
	encoder := r.encoder
	encoder.Format = encoder.FormatOf(frame)
	if t != frame.Time {
		message, err := encoder.Decode(frame)
		if err != nil {
			return nil, err
		}
		if update, ok := message.(*xviz.StateUpdate); ok {
			message = retime.Sets(update, func(old float64) float64 { return old + (t - frame.Time) })
		}
		frame = backend.Frame{Time: t, Message: message, Filtered: true}
	}
	if data, err = encoder.Encode(r.scratch, frame); err == nil && cap(data) <= keptScratch {
		r.scratch = data
	}
	return data, err
}

// wait sleeps until the update at a time is due, and reports false if ctx ended first.
func (r *Replay) wait(ctx context.Context, t float64) bool {
	now := time.Now()
	if r.due.IsZero() {
		r.due, r.paced = now, t
	}
	seconds := t - r.paced
	if seconds > max(longGap, 2/r.options.Rate) {
		seconds = 1
	}
	r.due, r.paced = r.due.Add(time.Duration(seconds/r.options.Speed*float64(time.Second))), t
	if now.Sub(r.due) > slack {
		r.due = now
	}
	return !r.due.After(now) || wait.Sleep(ctx, r.due.Sub(now)) == nil
}
