package server_test

import (
	"context"
	"fmt"
	"iter"
	"log"
	"slices"
	"time"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/xviz/client"
)

// oven is a source, and its one session: a temperature that is held in memory.
type oven struct{ temperature rta.Column }

func (o oven) Sessions(ctx context.Context) ([]rta.Session, error) {
	session, err := o.Session(ctx)
	return []rta.Session{session}, err
}

func (o oven) Open(_ context.Context, identity string) (rta.Reader, error) {
	if identity != "cure-7" {
		return nil, rta.ErrNotFound
	}
	return o, nil
}

func (o oven) Session(context.Context) (rta.Session, error) {
	session := rta.Session{Identity: "cure-7", State: rta.Closed, ConfigBindings: []rta.Binding{{Identifier: "oven-1"}}}
	session.SetTimeRange(rta.TimeRange{Start: o.temperature.Times[0], End: o.temperature.Times[o.temperature.Len()-1]})
	return session, nil
}

func (oven) Config(context.Context, string) (rta.Config, error) {
	return rta.Config{"Oven": {
		Channels:   []rta.Channel{{ID: 1}},
		Parameters: []rta.Parameter{{ID: "TAir:Oven", Name: "TAir", Unit: "°C", Channels: []uint32{1}}},
	}}, nil
}

func (o oven) Samples(_ context.Context, channels []uint32, within rta.TimeRange) iter.Seq2[rta.Column, error] {
	return func(yield func(rta.Column, error) bool) {
		if column := o.temperature.Within(within); column.Len() > 0 && slices.Contains(channels, column.Channel) {
			yield(column, nil)
		}
	}
}

func (o oven) Latest(_ context.Context, channels []uint32, at int64, count int) ([]rta.Column, error) {
	column := o.temperature.Within(rta.TimeRange{End: at})
	if column.Len() == 0 || !slices.Contains(channels, column.Channel) {
		return nil, nil
	}
	return []rta.Column{column.Slice(max(column.Len()-count, 0), column.Len())}, nil
}

func (oven) Events(context.Context, rta.TimeRange) iter.Seq2[rta.Event, error] {
	return func(func(rta.Event, error) bool) {}
}

func (oven) Close() error { return nil }

// A program serves telemetry of its own. The server makes XVIZ of it, and also
// offers it over the RTA API.
func Example_source() {
	temperature := rta.Column{Channel: 1}
	for second := range int64(60) {
		temperature.Append((1000+second)*int64(time.Second), 20+float64(second)/2)
	}
	config := server.Config{Sources: []rta.Source{oven{temperature}}}
	listener, err := server.Listen(config)
	if err != nil {
		log.Fatal(err)
	}
	s, err := server.New(config)
	if err != nil {
		log.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	go func() {
		defer stop()
		printTemperature(ctx, "ws://"+listener.Addr().String()+"/cure-7")
	}()
	if err := s.Serve(ctx, listener); err != nil {
		log.Fatal(err)
	}
	// Output: [/telemetry/Oven/TAir] [35]
}

func printTemperature(ctx context.Context, url string) {
	c, err := client.Dial(ctx, url)
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()
	if _, err := c.Metadata(ctx); err != nil {
		log.Fatal(err)
	}
	state, err := c.PointInTime(ctx, 1030, "/telemetry/*")
	if err != nil {
		log.Fatal(err)
	}
	series := state.Updates[0].TimeSeries[0]
	fmt.Println(series.Streams, series.Values.Doubles)
}
