package wire

import (
	"bytes"
	"math"
	"reflect"
	"slices"
	"testing"

	"google.golang.org/protobuf/proto"
	"pgregory.net/rapid"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/internal/rtapb"
)

func drawColumn(t *rapid.T) (rta.Column, rta.Channel) {
	channel := rta.Channel{
		ID:       rapid.Uint32().Draw(t, "id"),
		Type:     rapid.SampledFrom([]rta.SampleType{rta.U8, rta.S16, rta.F32, rta.F64}).Draw(t, "type"),
		Source:   rapid.SampledFrom([]rta.ChannelSource{rta.Timestamped, rta.Periodic, rta.Row}).Draw(t, "source"),
		Interval: rapid.SampledFrom([]int64{1, 1e6, 7e9}).Draw(t, "interval"),
	}
	column := rta.Column{Channel: channel.ID, Type: channel.Type}
	for range rapid.IntRange(1, 4).Draw(t, "runs") {
		start, step := rapid.Int64().Draw(t, "start"), rapid.SampledFrom([]int64{channel.Interval, 3, 1e9 + 1}).Draw(t, "step")
		for i := range rapid.SampledFrom([]int64{1, 2, 129, 9000}).Draw(t, "count") {
			column.Append(start+i*step, float64(i%100))
		}
	}
	return column.Sorted(), channel
}

func TestColumnsSurviveChunksWithinTheLimits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		column, channel := drawColumn(t)
		var out bytes.Buffer
		if err := NewChunkWriter(&out, rta.AllTime()).WriteColumn(column, channel); err != nil {
			t.Fatal(err)
		}
		chunks := splitChunks(t, out.Bytes())
		for i, chunk := range chunks {
			if len(chunk.list) > 64<<10 || chunk.bounds.End-chunk.bounds.Start > 100*second || i > 0 && chunk.bounds.Start <= chunks[i-1].bounds.End {
				t.Fatalf("chunk %d: %d bytes over %v", i, len(chunk.list), chunk.bounds)
			}
		}
		got := collect(ReadChunks(&out, KindOf(channel.Source), testLimit), Channels{channel.ID: channel})
		if !reflect.DeepEqual(got, collected{columns: []rta.Column{column}}) {
			t.Fatalf("the column changed: faults %v, error %v", got.faults, got.err)
		}
	})
}

func TestColumnsSurviveBurstsWithinTheLimits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		column, channel := drawColumn(t)
		var c Collector
		r := NewBurstReader(64 << 10)
		w := NewBurstWriter(func(message []byte) error {
			for item, err := range r.Items(message) {
				if err == nil {
					err = c.Add(item, Channels{channel.ID: channel})
				}
				if err != nil {
					return err
				}
			}
			var burst rtapb.StreamDataBurst
			if err := proto.Unmarshal(r.expander.buffer, &burst); err != nil {
				return err
			}
			for _, data := range burst.Data {
				if n := max(len(data.GetTimestampedData().GetTimestampDeltas()), int(data.GetPeriodicData().GetSamples()), len(data.GetRowData().GetChannelIds())); n < 1 || n > 128 {
					t.Fatalf("a run of %d samples", n)
				}
			}
			return nil
		})
		if err := w.WriteColumn(column, channel); err != nil {
			t.Fatal(err)
		}
		if err := w.Flush(); err != nil {
			t.Fatal(err)
		}
		if got, _ := c.Take(); !reflect.DeepEqual(got, []rta.Column{column}) {
			t.Fatal("the column changed")
		}
	})
}

func TestEventsOfOneInstantShareAChunk(t *testing.T) {
	events := slices.Repeat([]rta.Event{{Time: t0, DefinitionID: -4, App: "ecu", Text: "fault", Values: []float64{1, math.Inf(1)}}}, 3000)
	events = append(events, rta.Event{Time: t0 + 1, Text: "bad \xff"})
	var out bytes.Buffer
	if err := NewChunkWriter(&out, rta.AllTime()).WriteEvents(events); err != nil {
		t.Fatal(err)
	}
	if chunks := splitChunks(t, out.Bytes()); len(chunks) != 2 || chunks[1].bounds.Start != t0+1 {
		t.Errorf("got %d chunks", len(chunks))
	}
	events[3000].Text = "bad \uFFFD"
	if got := collect(ReadChunks(&out, KindEvent, testLimit), nil); !reflect.DeepEqual(got.events, events) {
		t.Errorf("the events changed: %v, %v", got.faults, got.err)
	}
}

// BenchmarkStream carries one second of 4,000 channels at 1 kHz, sent ten times
// a second, through a writer and a reader on one core.
func BenchmarkStream(b *testing.B) {
	for _, source := range []rta.ChannelSource{rta.Periodic, rta.Timestamped} {
		b.Run(string(source), func(b *testing.B) {
			channels, columns := Channels{}, make([]rta.Column, 4000)
			for i := range columns {
				id := uint32(i)
				channels[id], columns[i] = rta.Channel{ID: id, Type: rta.F32, Source: source, Interval: 1e6}, rta.Column{Channel: id, Type: rta.F32}
				for k := range 100 {
					columns[i].Append(t0+int64(k)*1e6, math.Sin(float64(i+k*i)/997))
				}
			}
			var c Collector
			r := NewBurstReader(testLimit)
			w := NewBurstWriter(func(message []byte) error {
				for item, err := range r.Items(message) {
					if err != nil || c.Add(item, channels) != nil {
						b.Fatal("refused")
					}
				}
				return nil
			})
			for b.Loop() {
				for range 10 {
					for _, column := range columns {
						_ = w.WriteColumn(column, channels[column.Channel])
					}
					_ = w.Flush()
					c.Take()
				}
			}
		})
	}
}
