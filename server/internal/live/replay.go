package live

import (
	"context"
	"fmt"
	"maps"
	"math"
	"time"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/wire"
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
)

// Replay plays a finished log to one viewer in real time.
type Replay struct {
	log      backend.Log
	options  backend.Options
	encoder  wire.Encoder
	metadata []byte
	// start is the log's own, if it states one. What is before it takes no time.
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
	r := &Replay{log: log, options: o, encoder: wire.Encoder{Format: format, Keep: o.Filter()}, start: math.Inf(-1)}
	frame, err := log.Metadata(ctx, o)
	if err != nil {
		return nil, err
	}
	defer wire.Release(frame)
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
	if err := out.Send(wire.Message(r.metadata)); err != nil {
		return err
	}
	r.metadata = nil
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
			return out.Send(wire.Done(DoneID))
		}
		from, place.looping = math.Inf(-1), true
	}
}

// pass plays the log from a time to its end, and counts the updates.
func (r *Replay) pass(ctx context.Context, from float64) (updates int, err error) {
	for frame, fault := range r.log.Updates(ctx, r.options, from, math.Inf(1)) {
		var data []byte
		if fault == nil {
			data, fault = r.encode(frame)
		}
		switch {
		case ctx.Err() != nil:
		case fault != nil:
			err = r.out.Send(wire.Error(fault))
		case r.wait(ctx, r.timeOf(frame)):
			updates++
			r.advance(frame)
			err = r.out.Send(wire.Message(data))
		}
		if wire.Release(frame); err != nil || ctx.Err() != nil {
			break
		}
	}
	return updates, err
}

// timeOf returns the time at which the viewer sees a frame. Each pass of a loop
// starts a step after the last one's end.
func (r *Replay) timeOf(frame backend.Frame) float64 {
	p := r.place
	if !p.begun {
		return frame.Time
	}
	if p.looping {
		step := p.step
		if step <= 0 || step > longGap {
			step = 1 / r.options.Rate
		}
		p.shift, p.looping = p.time+step-max(frame.Time, r.start), false
	}
	return max(frame.Time+p.shift, p.time)
}

func (r *Replay) advance(frame backend.Frame) {
	p, t := r.place, r.timeOf(frame)
	if p.begun && t-p.time > minStep {
		p.step = t - p.time
	}
	p.begun, p.time, p.played = true, t, frame.Time
}

// minStep is above the rounding of a time since 1970 in a float64.
const minStep = 1e-6

func (r *Replay) encode(frame backend.Frame) (data []byte, err error) {
	t := r.timeOf(frame)
	if t == frame.Time && r.encoder.Passes(frame) {
		return frame.Encoded, nil
	}
	encoder := wire.Encoder{Format: r.encoder.FormatOf(frame), Keep: r.encoder.Keep}
	if t != frame.Time {
		message, err := encoder.Decode(frame)
		if err != nil {
			return nil, err
		}
		if update, ok := message.(*xviz.StateUpdate); ok {
			message = shifted(update, t-frame.Time)
		}
		frame = backend.Frame{Time: t, Message: message, Filtered: true}
	}
	if data, err = encoder.Encode(r.scratch, frame); err == nil {
		r.scratch = data
	}
	return data, err
}

// wait sleeps until the update at a time is due, and reports false if ctx ended first.
func (r *Replay) wait(ctx context.Context, t float64) bool {
	t = max(t, r.start)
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
	return !r.due.After(now) || sleep(ctx, r.due.Sub(now))
}
