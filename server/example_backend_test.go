package server_test

import (
	"context"
	"fmt"
	"iter"
	"log"
	"math"
	"net/http/httptest"

	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
	"github.com/xvizd/xvizd/xviz/client"
)

// straight is a backend, and its one log: a car that drives east at 10 m/s for a minute.
type straight struct{}

func (s straight) List(context.Context) ([]backend.Entry, error) {
	return []backend.Entry{s.Entry()}, nil
}

func (s straight) Open(_ context.Context, name string) (backend.Log, error) {
	if name != s.Entry().Name {
		return nil, backend.ErrNotFound
	}
	return s, nil
}

func (straight) Entry() backend.Entry {
	return backend.Entry{Name: "straight", Kind: backend.Dynamic, State: "closed"}
}

func (straight) Metadata(context.Context, backend.Options) (backend.Frame, error) {
	return backend.Frame{Message: &xviz.Metadata{
		Streams: map[string]xviz.StreamMetadata{backend.PoseStream: {Category: xviz.CategoryPose}},
		LogInfo: xviz.LogInfo{StartTime: new(0.0), EndTime: new(60.0)},
	}}, nil
}

func (s straight) Updates(_ context.Context, options backend.Options, start, end float64) iter.Seq2[backend.Frame, error] {
	return func(yield func(backend.Frame, error) bool) {
		for n := math.Ceil(max(start, 0) * options.Rate); n/options.Rate <= min(end, 60); n++ {
			if t := n / options.Rate; !yield(backend.Frame{Time: t, Message: s.at(t)}, nil) {
				return
			}
		}
	}
}

func (s straight) StateAt(_ context.Context, options backend.Options, t float64) (*xviz.StateUpdate, error) {
	if t < 0 {
		return nil, nil
	}
	return s.at(math.Floor(min(t, 60)*options.Rate) / options.Rate), nil
}

func (straight) at(t float64) *xviz.StateUpdate {
	return &xviz.StateUpdate{UpdateType: xviz.CompleteState, Updates: []xviz.StreamSet{{
		Timestamp: t,
		Poses:     map[string]xviz.Pose{backend.PoseStream: {Timestamp: &t, Position: [3]float64{10 * t, 0, 0}}},
	}}}
}

func (straight) Close() error { return nil }

// A program serves XVIZ of its own making, and reads it back with the client. The
// server adds filters, formats, reconfigure and live replay.
func Example_backend() {
	s, err := server.New(server.Config{Backends: []backend.Backend{straight{}}})
	if err != nil {
		log.Fatal(err)
	}
	defer s.Close()
	web := httptest.NewServer(s) // Any HTTP server will do.
	defer web.Close()

	ctx := context.Background()
	c, err := client.Dial(ctx, web.URL+"/straight?rate=2")
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()
	if _, err := c.Metadata(ctx); err != nil {
		log.Fatal(err)
	}
	for update, err := range c.TransformLog(ctx, xviz.TransformLog{Start: new(1.0), End: new(2.0)}) {
		if err != nil {
			log.Fatal(err)
		}
		set := update.Updates[0]
		fmt.Println(set.Timestamp, set.Poses[backend.PoseStream].Position)
	}
	// Output:
	// 1 [10 0 0]
	// 1.5 [15 0 0]
	// 2 [20 0 0]
}
