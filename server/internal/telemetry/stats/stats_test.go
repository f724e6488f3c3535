package stats_test

import (
	"context"
	"iter"
	"slices"
	"testing"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/telemetry/stats"
)

// twoRates has one parameter on two channels, as RTA gives one that is logged at two rates.
// The value at time t is 10·(t mod 5), and each channel comes whole, the later first.
type twoRates struct{ rta.Reader }

var channelTimes = map[uint32][][]int64{1: {{0, 2}, {4, 6, 8}}, 2: {{1, 3, 5}, {7}, {9}}}

func (twoRates) Config(context.Context, string) (rta.Config, error) {
	return rta.Config{"ecu": {Parameters: []rta.Parameter{{ID: "v:ecu", Name: "v", Channels: []uint32{1, 2}, Offset: 100}}}}, nil
}

func (twoRates) Samples(_ context.Context, channels []uint32, within rta.TimeRange) iter.Seq2[rta.Column, error] {
	return func(yield func(rta.Column, error) bool) {
		for _, channel := range slices.Backward(channels) {
			for _, times := range channelTimes[channel] {
				column := rta.Column{Channel: channel, Type: rta.U8}
				for _, t := range times {
					column.Append(t, float64(10*(t%5)))
				}
				if !yield(column.Within(within), nil) {
					return
				}
			}
		}
	}
}

func TestAStreamOnSeveralChannelsIsReadInOrderOfTime(t *testing.T) {
	// The second binding declares the same channels again.
	session := rta.Session{ConfigBindings: []rta.Binding{{Identifier: "a"}, {Identifier: "b"}}}
	streams, err := stats.Streams(t.Context(), twoRates{}, session, func(string) bool { return true })
	if err != nil || len(streams) != 1 || streams[0].Name != "/telemetry/ecu/v" {
		t.Fatal(streams, err)
	}
	whole, laps, err := stats.Summarize(t.Context(), twoRates{}, streams, rta.AllTime(), []int64{3})
	if err != nil {
		t.Fatal(err)
	}
	low, high := stats.Sample{Time: 0, Value: 100}, stats.Sample{Time: 4, Value: 140}
	if s := whole[0]; s.Count != 10 || s.Min != low || s.Max != high || s.First != low || s.Last.Time != 9 || laps[0][0].Count != 7 {
		t.Errorf("got %+v, and in the lap %+v", s, laps[0][0])
	}
}
