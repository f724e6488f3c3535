package rtarecord_test

import (
	"context"
	"encoding/binary"
	"io"
	"iter"
	"math"
	"math/rand/v2"
	"runtime/metrics"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/xvizd/xvizd/rta"
	. "github.com/xvizd/xvizd/server/internal/testkit/rtatest" //nolint:revive // shared test helpers
)

const (
	declaredChannels = 50_000
	activeChannels   = 4000
	// A tick is 100 ms of samples at 1 kHz.
	samplesPerTick = 100
	tickTime       = 100 * time.Millisecond
	// ticksAhead is how far the car may run ahead of the recording.
	ticksAhead = 15
)

// car is an open session, and its own source, reader and feed. Its samples are
// noisy sines in f32, which do not compress. It runs as fast as it is recorded.
type car struct {
	config rta.Config
	signal []byte
	// active is spread over the declared channels.
	active []uint32
	// made counts the ticks so far, of the total.
	made  atomic.Int64
	total int64
	// recorded returns how many ticks are on disk.
	recorded func() int64
	// ready is closed once every channel is subscribed to.
	subscribed atomic.Int64
	ready      chan struct{}
}

func newCar(ticks int64, recorded func() int64) *car {
	app := &rta.App{Conversions: []rta.Conversion{{Name: "identity"}}}
	for id := range uint32(declaredChannels) {
		name := "p" + strconv.Itoa(int(id))
		app.Channels = append(app.Channels, rta.Channel{ID: id, Source: rta.Periodic, Type: rta.F32, Interval: 1e6})
		app.Parameters = append(app.Parameters, rta.Parameter{ID: name + ":car", Name: name, Description: name, Conversion: "identity", Channels: []uint32{id}})
	}
	c := &car{config: rta.Config{"car": app}, total: ticks, recorded: recorded, ready: make(chan struct{})}
	for i := range uint32(activeChannels) {
		c.active = append(c.active, i*declaredChannels/activeChannels)
	}
	random := rand.New(rand.NewPCG(1, 1))
	for i := range 1<<20 + samplesPerTick {
		c.signal = binary.LittleEndian.AppendUint32(c.signal, math.Float32bits(float32(math.Sin(float64(i)/500)+random.Float64()/10)))
	}
	return c
}

func (c *car) Sessions(ctx context.Context) ([]rta.Session, error) {
	return []rta.Session{Must(c.Session(ctx))}, nil
}
func (c *car) Open(context.Context, string) (rta.Reader, error)   { return c, nil }
func (c *car) Config(context.Context, string) (rta.Config, error) { return c.config, nil }
func (c *car) Follow(context.Context) (rta.Feed, error)           { return c, nil }
func (c *car) Close() error                                       { return nil }

func (c *car) Latest(context.Context, []uint32, int64, int) ([]rta.Column, error) { return nil, nil }

func (c *car) Events(context.Context, rta.TimeRange) iter.Seq2[rta.Event, error] {
	return func(func(rta.Event, error) bool) {}
}

func (c *car) Session(context.Context) (rta.Session, error) {
	session := rta.Session{Identity: "car", State: rta.Open, ConfigBindings: []rta.Binding{{Identifier: "car"}}}
	if made := c.made.Load(); made > 0 {
		session.SetTimeRange(rta.TimeRange{Start: At(0), End: At(0) + made*int64(tickTime) - 1e6})
	}
	if c.recorded() == c.total {
		session.State = rta.Closed
	}
	return session, nil
}

// columns returns one tick of some channels.
func (c *car) columns(tick int64, ids []uint32) []rta.Column {
	times, columns := make([]int64, samplesPerTick), make([]rta.Column, len(ids))
	for i := range times {
		times[i] = At(0) + tick*int64(tickTime) + int64(i)*1e6
	}
	for i, id := range ids {
		data := c.signal[(tick*samplesPerTick+997*int64(id))%(1<<20)*4:][:4*samplesPerTick]
		columns[i] = rta.Column{Channel: id, Type: rta.F32, Times: times, Data: data}
	}
	return columns
}

func (c *car) Samples(_ context.Context, channels []uint32, within rta.TimeRange) iter.Seq2[rta.Column, error] {
	ids := slices.DeleteFunc(slices.Clone(channels), func(id uint32) bool {
		_, active := slices.BinarySearch(c.active, id)
		return !active
	})
	tickOf := func(t int64) int64 { return (max(t, At(0)) - At(0)) / int64(tickTime) }
	return func(yield func(rta.Column, error) bool) {
		for tick := tickOf(within.Start); len(ids) > 0 && tick < c.made.Load() && tick <= tickOf(within.End); tick++ {
			for _, column := range c.columns(tick, ids) {
				if column = column.Within(within); column.Len() > 0 && !yield(column, nil) {
					return
				}
			}
		}
	}
}

func (c *car) Subscribe(_ context.Context, channels []uint32) error {
	if c.subscribed.Add(int64(len(channels))) == declaredChannels {
		// The pause lets the recorder finish its first read over REST, so that all the data comes on the stream.
		time.AfterFunc(2*time.Second, func() { close(c.ready) })
	}
	return nil
}

func (c *car) Next(ctx context.Context) (rta.Batch, error) {
	select {
	case <-c.ready:
	case <-ctx.Done():
	}
	for tick := c.made.Load(); ctx.Err() == nil; time.Sleep(time.Millisecond) {
		if recorded := c.recorded(); recorded == c.total {
			return rta.Batch{}, io.EOF
		} else if tick < min(c.total, recorded+ticksAhead) {
			c.made.Add(1)
			return rta.Batch{Columns: c.columns(tick, c.active)}, nil
		}
	}
	return rta.Batch{}, ctx.Err()
}

// memoryInUse returns what the Go runtime holds of the machine's memory.
func memoryInUse() uint64 {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return samples[0].Value.Uint64() - samples[1].Value.Uint64()
}

// BenchmarkRecordFormula1 records 30 s of data for each operation, over a
// WebSocket on loopback, until it is on disk. The service runs in this process
// too, so its time and memory count against the recorder.
func BenchmarkRecordFormula1(b *testing.B) {
	here, ticks := NewStore(b), int64(b.N)*300
	var recorded atomic.Int64
	source := newCar(ticks, recorded.Load)
	record(b, here, "here", nothing, source)
	<-source.ready
	b.ResetTimer()
	var peak uint64
	for info := Must(here.Stat("car")); info.Session.State.Live(); info = Must(here.Stat("car")) {
		if bounds := info.Session.TimeRange; bounds != nil {
			recorded.Store((bounds.End + 1e6 - At(0)) / int64(tickTime))
		}
		peak = max(peak, memoryInUse())
		time.Sleep(10 * time.Millisecond)
	}
	b.StopTimer()
	b.ReportMetric(float64(ticks)*tickTime.Seconds()/b.Elapsed().Seconds(), "x-realtime")
	b.ReportMetric(float64(peak)/1e6, "peak-MB")

	var count int64
	for column, err := range Open(b, here, "car").Samples(b.Context(), source.active, rta.AllTime()) {
		count += int64(Must(column, err).Len())
	}
	if want := ticks * samplesPerTick * activeChannels; count != want {
		b.Fatalf("%d samples of %d were recorded", count, want)
	}
}
