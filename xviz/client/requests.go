package client

import (
	"context"
	"encoding/json"
	"errors"
	"iter"
	"strconv"

	"github.com/xvizd/xvizd/xviz"
)

// Metadata receives up to the next metadata message, passing over others. The
// server's error message is returned as the error, an *[xviz.Error].
func (c *Client) Metadata(ctx context.Context) (*xviz.Metadata, error) {
	for {
		m, err := c.Receive(ctx)
		if err != nil {
			return nil, err
		}
		switch m := m.(type) {
		case *xviz.Metadata:
			return m, nil
		case *xviz.Error:
			return nil, m
		}
	}
}

// TransformLog sends a request, giving it an ID if it has none, and yields its
// updates. An error message from the server is yielded as an *[xviz.Error], and
// the sequence goes on, as it does after a message that cannot be decoded.
func (c *Client) TransformLog(ctx context.Context, request xviz.TransformLog) iter.Seq2[*xviz.StateUpdate, error] {
	return func(yield func(*xviz.StateUpdate, error) bool) {
		request := request
		if request.ID == "" {
			request.ID = c.nextID()
		}
		c.ask(ctx, &request, request.ID, yield)
	}
}

// PointInTime returns the state of the given streams, or of all, at time t. It
// is nil if nothing has happened by then, and may come with an error.
func (c *Client) PointInTime(ctx context.Context, t float64, streams ...string) (*xviz.StateUpdate, error) {
	request := &xviz.TransformPointInTime{ID: c.nextID(), Time: t, Streams: streams}
	var state *xviz.StateUpdate
	var errs []error
	c.ask(ctx, request, request.ID, func(update *xviz.StateUpdate, err error) bool {
		if update != nil {
			state = update
		}
		errs = append(errs, err)
		return true
	})
	return state, errors.Join(errs...)
}

// Reconfigure sends config, which is anything that encoding/json can write, and
// returns the fresh metadata. Updates that come before it are passed over.
func (c *Client) Reconfigure(ctx context.Context, kind xviz.ReconfigureType, config any) (*xviz.Metadata, error) {
	update, err := json.Marshal(config)
	if err != nil {
		return nil, err
	}
	if err := c.Send(ctx, &xviz.Reconfigure{UpdateType: kind, ConfigUpdate: update}); err != nil {
		return nil, err
	}
	return c.Metadata(ctx)
}

func (c *Client) nextID() string {
	c.requests++
	return "request-" + strconv.Itoa(c.requests)
}

// ask sends a request and yields its answer. Updates do not name their request,
// so what is left of an answer that was given up is passed over first.
func (c *Client) ask(ctx context.Context, request xviz.Message, id string, yield func(*xviz.StateUpdate, error) bool) {
	err := c.skipUnfinished(ctx)
	if err == nil {
		err = c.Send(ctx, request)
	}
	if err != nil {
		yield(nil, err)
		return
	}
	c.unfinished = id
	for more := true; more && c.unfinished != ""; {
		data, err := c.ReceiveRaw(ctx)
		if err != nil {
			yield(nil, err)
			return
		}
		m, err := xviz.Decode(data)
		if err != nil {
			more = yield(nil, err)
			continue
		}
		switch m := m.(type) {
		case *xviz.StateUpdate:
			more = yield(m, nil)
		case *xviz.Error:
			more = yield(nil, m)
		}
		c.noteDone(m)
	}
}

func (c *Client) skipUnfinished(ctx context.Context) error {
	for c.unfinished != "" {
		// What cannot be decoded belongs to the answer that nobody wants.
		data, err := c.ReceiveRaw(ctx)
		if err != nil {
			return err
		}
		m, _ := xviz.Decode(data)
		c.noteDone(m)
	}
	return nil
}

func (c *Client) noteDone(m xviz.Message) {
	if done, ok := m.(*xviz.TransformLogDone); ok && done.ID == c.unfinished {
		c.unfinished = ""
	}
}
