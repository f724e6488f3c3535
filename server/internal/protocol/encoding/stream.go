package encoding

import (
	"context"
	"fmt"
	"iter"
	"os"
	"runtime"
	"runtime/debug"
	"sync"

	"github.com/xvizd/xvizd/internal/memory"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/protocol/socket"
	"github.com/xvizd/xvizd/server/internal/sendfile"
	"github.com/xvizd/xvizd/xviz"
)

// maxConverters bounds the cores, and so the frames in memory, that one request takes.
const maxConverters = 4

// largeFrameSamples is the size from which a decoded frame goes through the pipeline alone.
const largeFrameSamples = 32 << 10

// Stream sends frames and their errors in order, until they end, ctx does or send
// fails. Stored frames go straight out; from the first that needs work, the work
// is spread over the cores. A panic there is raised again in the caller. One last
// error names the streams that the format could not carry.
func (e Encoder) Stream(ctx context.Context, frames iter.Seq2[backend.Frame, error], send func(socket.Message) error) {
	(&stream{encoder: e, ctx: ctx, send: send}).run(frames)
}

// StreamFiles is [Encoder.Stream] for a connection that sends files.
func (e Encoder) StreamFiles(ctx context.Context, frames func(sendfile.Sender) iter.Seq2[backend.Frame, error], send func(socket.Message) error) {
	s := &stream{encoder: e, ctx: ctx, send: send}
	s.run(frames(func(file *os.File, size int64) error {
		var magic [4]byte
		if _, err := file.ReadAt(magic[:], 0); err != nil || xviz.Sniff(magic[:]) == xviz.JSON || !e.Passes(backend.Frame{Encoded: magic[:]}) {
			return sendfile.ErrDeclined
		}
		if s.drain(); ctx.Err() != nil {
			return ctx.Err()
		}
		return send(socket.File(file, size))
	}))
}

type stream struct {
	encoder Encoder
	ctx     context.Context
	send    func(socket.Message) error
	// pipeline is nil until a frame needs work.
	pipeline *pipeline
}

func (s *stream) run(frames iter.Seq2[backend.Frame, error]) {
	s.encoder.Losses = &Losses{}
	defer func() {
		s.drain()
		if err := s.encoder.Losses.Take(); err != nil && s.ctx.Err() == nil {
			_ = s.send(Error(err)) // The connection's reader learns of a failure.
		}
	}()
	for frame, err := range frames {
		switch {
		case s.ctx.Err() != nil:
			Release(frame)
			return
		case s.pipeline != nil:
		case err != nil:
			if s.send(Error(err)) != nil {
				return
			}
			continue
		case s.encoder.Passes(frame):
			err := s.send(Message(frame.Encoded))
			if Release(frame); err != nil {
				return
			}
			continue
		default:
			s.pipeline = startPipeline(s.ctx, s.encoder, s.send)
		}
		if !s.pipeline.add(frame, err) {
			return
		}
	}
}

// drain returns when every frame so far has been sent.
func (s *stream) drain() {
	if p := s.pipeline; p != nil {
		s.pipeline = nil
		p.finish()
	}
}

// conversion is one frame on its way through a pipeline.
type conversion struct {
	frame   backend.Frame
	scratch []byte
	data    []byte
	err     error
	done    chan struct{}
}

var conversions = sync.Pool{New: func() any { return &conversion{done: make(chan struct{}, 1)} }}

type pipeline struct {
	encoder              Encoder
	ctx                  context.Context
	stop                 context.CancelFunc
	todo, ordered        chan *conversion
	running, undelivered sync.WaitGroup
	panicOnce            sync.Once
	panicked             error
}

func startPipeline(ctx context.Context, e Encoder, send func(socket.Message) error) *pipeline {
	converters := min(runtime.GOMAXPROCS(0), maxConverters)
	p := &pipeline{
		encoder: e,
		todo:    make(chan *conversion, converters+2),
		ordered: make(chan *conversion, converters+1),
	}
	p.ctx, p.stop = context.WithCancel(ctx)
	for range converters {
		p.running.Go(func() {
			for c := range p.todo {
				p.convert(c)
				c.done <- struct{}{}
			}
		})
	}
	p.running.Go(func() {
		for c := range p.ordered {
			<-c.done
			p.deliver(c, send)
			p.undelivered.Done()
		}
	})
	return p
}

func (p *pipeline) add(frame backend.Frame, err error) bool {
	c := conversions.Get().(*conversion)
	c.frame, c.err = frame, err
	alone := isLarge(frame) || memory.AccountOf(p.ctx).Tight()
	p.undelivered.Add(1)
	p.ordered <- c
	p.todo <- c
	if alone {
		p.undelivered.Wait()
	}
	return p.ctx.Err() == nil
}

func isLarge(frame backend.Frame) bool {
	samples := 0
	if update, ok := frame.Message.(*xviz.StateUpdate); ok {
		for i := range update.Updates {
			for j := range update.Updates[i].TimeSeries {
				samples += len(update.Updates[i].TimeSeries[j].Streams)
			}
		}
	}
	return samples >= largeFrameSamples
}

func (p *pipeline) convert(c *conversion) {
	defer p.catch()
	if c.err != nil || p.ctx.Err() != nil {
		return
	}
	c.data, c.err = p.encoder.Encode(c.scratch, c.frame)
	if c.err == nil && !p.encoder.Passes(c.frame) {
		c.scratch = c.data
	}
}

func (p *pipeline) deliver(c *conversion, send func(socket.Message) error) {
	defer p.catch()
	if p.ctx.Err() == nil {
		message := Message(c.data)
		if c.err != nil {
			message = Error(c.err)
		}
		if send(message) != nil {
			p.stop()
		}
	}
	Release(c.frame)
	c.frame, c.data, c.err = backend.Frame{}, nil, nil
	conversions.Put(c)
}

func (p *pipeline) catch() {
	if value := recover(); value != nil {
		p.panicOnce.Do(func() { p.panicked = fmt.Errorf("%v\n%s", value, debug.Stack()) })
		p.stop()
	}
}

func (p *pipeline) finish() {
	close(p.todo)
	close(p.ordered)
	p.running.Wait()
	p.stop()
	if p.panicked != nil {
		panic(p.panicked)
	}
}
