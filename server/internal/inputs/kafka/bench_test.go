package kafka

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/aas"
)

// A Formula 1 car, whose feeds each send ten messages a second.
const (
	carDeclared    = 50_000
	carChannels    = 4000
	carHertz       = 1000
	feedChannels   = 250
	messageSamples = carHertz / 10
	carSeconds     = 10
)

func carParameter(i int) string { return fmt.Sprintf("channel%d:App%d", i, i%20) }

func (c *cluster) provideCar() {
	format := aas.Format{Feeds: map[string]aas.Feed{}}
	configuration := aas.Configuration{Parameters: map[string]aas.Parameter{}}
	for i := range carDeclared {
		name := fmt.Sprint(i / feedChannels)
		format.Feeds[name] = aas.Feed{Frequency: carHertz, Parameters: append(format.Feeds[name].Parameters, aas.FeedParameter{Identifier: carParameter(i), Aggregates: "avg"})}
		configuration.Parameters[carParameter(i)] = aas.Parameter{Description: fmt.Sprint("Sensor ", i), Unit: "bar", Group: name, Physical: &aas.Range{Max: 100}}
	}
	c.provide(aas.DependencyFormat, "f1", string(format.Append(nil)))
	c.provide(aas.DependencyConfiguration, "c1", string(configuration.Append(nil)))
}

// sendCar sends noisy sines. Half have three decimals, and half are 32-bit
// floats written with all the digits of a double, as in McLaren's examples.
func (c *cluster) sendCar() {
	random, producer := rand.New(rand.NewPCG(1, 1)), c.client(kgo.MaxBufferedBytes(8<<20), kgo.ProducerBatchCompression(kgo.Lz4Compression()))
	message := aas.Data{Format: "f1", Times: make([]int64, messageSamples), Parameters: make([]aas.Aggregates, feedChannels)}
	c.send(0, "$start:s-car", heartbeat("car", "open", usesConfiguration))
	for first := 0; first < carSeconds*carHertz; first += messageSamples {
		for i := range message.Times {
			message.Times[i] = epoch + int64(first+i)*int64(time.Second/carHertz)
		}
		for feed := range carChannels / feedChannels {
			message.Feed = fmt.Sprint(feed)
			for p := range message.Parameters {
				values := message.Parameters[p].Avg[:0]
				for i := range messageSamples {
					value := 50*math.Sin(float64(first+i+997*p)/500) + random.Float64()
					values = append(values, [...]float64{math.Round(1000*value) / 1000, float64(float32(value))}[p%2])
				}
				message.Parameters[p].Avg = values
			}
			producer.Produce(context.Background(), &kgo.Record{Key: aas.Key(aas.TypeData, "s-car"), Value: message.Append(nil)}, nil)
		}
	}
	check(c.t, producer.Flush(context.Background()))
	c.send(0, heartbeat("car", "closed", usesConfiguration), "$end:s-car")
}

// BenchmarkRecordFormula1 records a backlog of tdata, from joining the group
// until the recording is closed. The broker runs in the same process, with its
// log on disk, so both figures include its share.
func BenchmarkRecordFormula1(b *testing.B) {
	c := newCluster(b, 1, kfake.DataDir(b.TempDir()))
	c.provideCar()
	c.sendCar()
	var peak uint64
	for run := 0; b.Loop(); run++ {
		b.StopTimer()
		debug.FreeOSMemory()
		n := c.node(store.Options{}, func(o *Options) { o.Group = fmt.Sprint("run", run) })
		b.StartTimer()
		n.start()
		until(b, "the session is closed", func() bool {
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			peak = max(peak, memory.Sys-memory.HeapReleased)
			info, _ := n.options.Recordings.Stat("car")
			return info.Session.State == rta.Closed
		})
		n.stop()
		if got := n.metric("samples_total"); got != carSeconds*carChannels*carHertz {
			b.Fatalf("%v samples were recorded", got)
		}
	}
	b.ReportMetric(float64(b.N*carSeconds)/b.Elapsed().Seconds(), "x-realtime")
	b.ReportMetric(float64(peak)/1e6, "peak-MB")
}
