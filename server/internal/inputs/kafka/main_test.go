package kafka

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"log/slog"
	"maps"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/goleak"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/inputs/kafka/broker"
	"github.com/xvizd/xvizd/server/internal/inputs/kafka/dependency"
)

const (
	topic = "telemetry"
	// epoch is not a float64, so a trip through one shows.
	epoch int64 = 1766286000000000001
)

func TestMain(m *testing.M) {
	// The tests mostly wait for timers, so more can run at once than there are cores.
	if err := flag.Set("test.parallel", "12"); err != nil {
		panic(err)
	}
	goleak.VerifyTestMain(m)
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// eventually waits for a function to return the text wanted.
func eventually(t testing.TB, want string, got func() string) {
	t.Helper()
	last := got()
	for deadline := time.Now().Add(90 * time.Second); last != want; last = got() {
		if time.Now().After(deadline) {
			t.Fatalf("\n got %.2000s\nwant %.2000s", last, want)
		}
		time.Sleep(20 * time.Millisecond)
	}
}

func until(t testing.TB, what string, done func() bool) {
	t.Helper()
	eventually(t, what, func() string {
		if done() {
			return what
		}
		return "it never happened"
	})
}

// cluster is a fake broker with a producer, and a folder of dependencies.
type cluster struct {
	*kfake.Cluster
	t            testing.TB
	producer     *kgo.Client
	dependencies string
}

func newCluster(t testing.TB, partitions int32, options ...kfake.Opt) *cluster {
	fake, err := kfake.NewCluster(append(options, kfake.NumBrokers(1), kfake.SeedTopics(partitions, topic))...)
	check(t, err)
	t.Cleanup(fake.Close)
	c := &cluster{Cluster: fake, t: t, dependencies: t.TempDir()}
	c.producer = c.client()
	return c
}

func (c *cluster) client(options ...kgo.Opt) *kgo.Client {
	client, err := kgo.NewClient(append(options, kgo.SeedBrokers(c.ListenAddrs()...), kgo.DefaultProduceTopic(topic),
		kgo.RecordPartitioner(kgo.ManualPartitioner()), kgo.ProducerLinger(0))...)
	check(c.t, err)
	c.t.Cleanup(client.Close)
	return client
}

// records makes them of lines that read "KEY VALUE".
func records(partition int32, lines ...string) (all []*kgo.Record) {
	for _, line := range lines {
		key, value, _ := strings.Cut(line, " ")
		all = append(all, &kgo.Record{Partition: partition, Key: []byte(key), Value: []byte(value)})
	}
	return all
}

func (c *cluster) send(partition int32, lines ...string) {
	c.t.Helper()
	check(c.t, c.producer.ProduceSync(context.Background(), records(partition, lines...)...).FirstErr())
}

// heartbeat is a session message of the stream that is named after it. It may have more members.
func heartbeat(id, state string, more ...string) string {
	return fmt.Sprintf(`session:s-%s {"id":%q,"state":%q%s}`, id, id, state, strings.Join(append([]string{""}, more...), ","))
}

// sample gives the parameter v the value n, at n ns after the epoch.
func sample(id string, n int) string {
	return fmt.Sprintf(`tsamples:s-%s {"data":{"v":{"epoch":%d,"time":[%d],"values":[%d]}}}`, id, epoch, n, n)
}

func (c *cluster) committed(partition int32) int64 {
	if info := c.GroupInfo(defaultGroup); info != nil {
		if commit, ok := info.Commits[topic][partition]; ok {
			return commit.Offset
		}
	}
	return -1
}

func (c *cluster) waitForCommit(partition int32) {
	c.t.Helper()
	until(c.t, "everything is committed", func() bool { return c.committed(partition) == c.PartitionInfo(topic, partition).HighWatermark })
}

// node is a recorder with its store, which outlives each run.
type node struct {
	*Recorder
	t        testing.TB
	options  Options
	registry *prometheus.Registry
	logs     lockedBuffer
	stop     func()
}

func (c *cluster) node(limits store.Options, adjust ...func(*Options)) *node {
	dir := c.t.TempDir()
	recordings, err := store.Open(filepath.Join(dir, "recordings"), limits)
	check(c.t, err)
	n := &node{t: c.t, stop: func() {}}
	n.options = Options{
		Connection: broker.Connection{Brokers: c.ListenAddrs()}, Topics: []string{topic}, Dependencies: dependency.Folder(c.dependencies),
		Recordings: recordings, Dir: filepath.Join(dir, "kafka"), Logger: slog.New(slog.NewTextHandler(&n.logs, nil)),
		SessionTimeout: time.Minute, AbandonAfter: time.Hour,
	}
	for _, change := range adjust {
		change(&n.options)
	}
	c.t.Cleanup(func() {
		n.stop()
		check(c.t, recordings.Close())
		if c.t.Failed() {
			c.t.Log(n.logs.String())
		}
	})
	return n
}

func (c *cluster) recorder(adjust ...func(*Options)) *node {
	return c.node(store.Options{}, adjust...).start()
}

func abandonAfter(d time.Duration) func(*Options) { return func(o *Options) { o.AbandonAfter = d } }

func (n *node) start() *node {
	n.registry = prometheus.NewRegistry()
	n.options.Metrics = n.registry
	recorder, err := NewRecorder(n.options)
	check(n.t, err)
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { recorder.Run(ctx) })
	n.Recorder, n.stop = recorder, func() {
		cancel()
		running.Wait()
	}
	return n
}

// metric adds up the series that have all of the label values.
func (n *node) metric(name string, labels ...string) (sum float64) {
	families, err := n.registry.Gather()
	check(n.t, err)
	for _, family := range families {
		for _, m := range family.GetMetric() {
			matches := family.GetName() == "xvizd_kafka_"+name
			for _, label := range labels {
				matches = matches && strings.Contains(fmt.Sprint(m.GetLabel()), `"`+label+`"`)
			}
			if matches {
				sum += m.GetCounter().GetValue() + m.GetGauge().GetValue()
			}
		}
	}
	return sum
}

func (n *node) readiness() string { return fmt.Sprint(n.Ready(context.Background())) }

// contents is a session with its values, by APP/NAME.
type contents struct {
	rta.Session
	parameters map[string]rta.Parameter
	values     map[string]map[int64]float64
	events     []string
}

// read fails if a parameter has two samples at one time.
func read(t testing.TB, reader rta.Reader, within rta.TimeRange) contents {
	t.Helper()
	ctx := context.Background()
	session, err := reader.Session(ctx)
	check(t, err)
	c := contents{Session: session, parameters: map[string]rta.Parameter{}, values: map[string]map[int64]float64{}}
	definitions := map[eventSource][]string{}
	for _, binding := range session.ConfigBindings {
		config, err := reader.Config(ctx, binding.Identifier)
		check(t, err)
		for appName, app := range config {
			for _, e := range app.Events {
				key := eventSource{appName, e.ID}
				definitions[key] = append(definitions[key], strings.TrimSpace(e.Description+" "+e.Priority))
			}
			for _, p := range app.Parameters {
				decoder, err := rta.NewDecoder(app, &p)
				check(t, err)
				name := appName + "/" + p.Name
				p.Unit = decoder.Unit()
				if c.parameters[name] = p; c.values[name] == nil {
					c.values[name] = map[int64]float64{}
				}
				for column, err := range reader.Samples(ctx, []uint32{p.Channels[0] + binding.ChannelOffset}, within) {
					check(t, err)
					for i, value := range decoder.AppendValues(nil, column) {
						if _, twice := c.values[name][column.Times[i]-epoch]; twice {
							t.Fatalf("%s has two samples at %d", name, column.Times[i])
						}
						c.values[name][column.Times[i]-epoch] = value
					}
				}
			}
		}
	}
	for e, err := range reader.Events(ctx, within) {
		check(t, err)
		c.events = append(c.events, fmt.Sprint(e.Time-epoch, " ", e.App, " ", definitions[eventSource{e.App, e.DefinitionID}], " ", e.Text, " ", e.Values))
	}
	return c
}

func (n *node) read(identity string) contents {
	n.t.Helper()
	reader, err := n.options.Recordings.Open(context.Background(), identity)
	if err != nil {
		return contents{}
	}
	defer reader.Close()
	return read(n.t, reader, rta.AllTime())
}

// String gives the state, details and values, with times from the epoch.
func (c contents) String() string {
	return strings.ReplaceAll(fmt.Sprint(c.State, " ", c.Details, " ", c.values), "map", "")
}

func (n *node) expect(identity, want string) {
	n.t.Helper()
	eventually(n.t, want, func() string { return n.read(identity).String() })
}

func (n *node) expectLog(text string) {
	n.t.Helper()
	until(n.t, "the log says "+text, func() bool { return strings.Contains(n.logs.String(), text) })
}

// sameValues reports the first parameter that differs.
func sameValues(t testing.TB, got, want contents) {
	t.Helper()
	if len(got.values) != len(want.values) || len(want.values) == 0 {
		t.Fatalf("got %d parameters, want %d", len(got.values), len(want.values))
	}
	for name, values := range want.values {
		if !maps.Equal(got.values[name], values) {
			t.Fatalf("%s differs: got %d samples, want %d", name, len(got.values[name]), len(values))
		}
	}
}

type lockedBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}

type eventSource struct {
	app    string
	number int32
}
