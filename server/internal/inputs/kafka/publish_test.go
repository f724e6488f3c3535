package kafka

import (
	"context"
	"fmt"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/xvizd/xvizd/logs/sim"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/inputs/kafka/broker"
	"github.com/xvizd/xvizd/server/internal/inputs/kafka/dependency"
	"github.com/xvizd/xvizd/server/internal/inputs/kafka/publish"
)

func (c *cluster) publishing() publish.Options {
	return publish.Options{Connection: broker.Connection{Brokers: c.ListenAddrs()}, Topic: topic, Dependencies: dependency.Folder(c.dependencies)}
}

// excerpt is the start of a session.
type excerpt struct {
	rta.Reader
	length time.Duration
}

func (e excerpt) Session(ctx context.Context) (rta.Session, error) {
	session, err := e.Reader.Session(ctx)
	session.SetTimeRange(rta.TimeRange{Start: session.TimeRange.Start, End: session.TimeRange.Start + int64(e.length)})
	return session, err
}

func demo(t testing.TB, identity string) rta.Reader {
	reader, err := sim.New().Open(context.Background(), identity)
	check(t, err)
	return reader
}

func readAll(t testing.TB, reader rta.Reader) contents {
	session, err := reader.Session(context.Background())
	check(t, err)
	return read(t, reader, *session.TimeRange)
}

func (n *node) waitForState(identity string, want rta.State) {
	n.t.Helper()
	eventually(n.t, string(want), func() string {
		info, _ := n.options.Recordings.Stat(identity)
		return string(info.Session.State)
	})
}

func TestAPublishedLogIsRecordedAsItWas(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 4)
	_, dependencies := newService(t)
	source, options := excerpt{demo(t, sim.Lap), 20 * time.Second}, c.publishing()
	options.Dependencies, options.Session = dependencies, "copy"
	sent, err := publish.Session(t.Context(), source, options)
	check(t, err)
	n := c.recorder(func(o *Options) { o.Dependencies = dependencies })
	n.waitForState("copy", rta.Closed)

	got, want := n.read("copy"), readAll(t, source)
	sameValues(t, got, want)
	for name, p := range want.parameters {
		if q := got.parameters[name]; q.Unit != p.Unit || q.Min != p.Min || q.Max != p.Max || !strings.HasPrefix(q.Description, p.Description) || !reflect.DeepEqual(q.WarnMax, p.WarnMax) {
			t.Errorf("got %+v, want %+v", q, p)
		}
	}
	if !reflect.DeepEqual(got.Laps, want.Laps) || got.Identifier != want.Identifier || got.Details["simulated"] != "true" || got.Details[detailPartial] != nil {
		t.Errorf("got %+v", got.Session)
	}
	if len(got.events) == 0 || !reflect.DeepEqual(got.events, want.events) {
		t.Errorf("got the events %q, want %q", got.events, want.events)
	}
	used := 0
	for _, p := range c.PartitionInfos(topic) {
		used += int(min(p.HighWatermark, 1))
	}
	if used != 1 || n.metric("samples_total") != float64(sent) || n.metric("bad_records_total") != 0 {
		t.Errorf("%d samples went to %d partitions, and %v arrived", sent, used, n.metric("samples_total"))
	}
}

// inBackground publishes until the function that it returns is called.
func inBackground(t *testing.T, reader rta.Reader, options publish.Options) (interrupt func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		if _, err := publish.Session(ctx, reader, options); err != nil {
			t.Error(err)
		}
	})
	interrupt = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(interrupt)
	return interrupt
}

func (n *node) waitForData(identity string, upTo int64) {
	until(n.t, "the data arrives", func() bool {
		info, _ := n.options.Recordings.Stat(identity)
		return info.Session.TimeRange != nil && info.Session.TimeRange.End > upTo
	})
}

func TestTheRigIsFollowedUntilInterrupted(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	rig, n := demo(t, sim.Rig), c.recorder()
	interrupt := inBackground(t, rig, c.publishing())
	n.waitForData(sim.Rig, time.Now().UnixNano())
	n.waitForData(sim.Rig, time.Now().Add(200*time.Millisecond).UnixNano())
	interrupt()
	n.waitForState(sim.Rig, rta.Closed)
	got := n.read(sim.Rig)
	sameValues(t, got, read(t, rig, *got.TimeRange))
	if want := "Step of the test cycle (0 "; !strings.HasPrefix(got.parameters["Dyno/Step"].Description, want) {
		t.Errorf("got %q", got.parameters["Dyno/Step"].Description)
	}
}

func TestALogIsNeverAheadOfItsSpeed(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	lap, options, n := demo(t, sim.Lap), c.publishing(), c.recorder()
	session, err := lap.Session(t.Context())
	check(t, err)
	options.Speed = 2
	began := time.Now()
	interrupt := inBackground(t, lap, options)
	n.waitForData(sim.Lap, session.TimeRange.Start+int64(time.Second))
	interrupt()
	elapsed := time.Since(began)
	n.waitForState(sim.Lap, rta.Truncated)
	if played := time.Duration(n.read(sim.Lap).TimeRange.End - session.TimeRange.Start); played > 2*elapsed {
		t.Errorf("%v were played in %v", played, elapsed)
	}
}

func TestAGrowingRecordingIsPublishedToItsEnd(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	origin, err := store.Open(t.TempDir(), store.Options{})
	check(t, err)
	defer origin.Close()
	writer, err := origin.Append("a")
	check(t, err)
	recorder, err := store.NewRecorder(writer)
	check(t, err)
	write := func(name string, n int64, change store.Change) {
		check(t, recorder.Write([]store.Series{{Field: store.Field{Name: name}, Times: []int64{epoch + n}, Numbers: []float64{float64(n)}}}, change))
	}
	write("v", 1, store.Change{})
	reader, err := origin.Open(t.Context(), "a")
	check(t, err)
	defer inBackground(t, reader, c.publishing())()
	n := c.recorder()
	n.expect("a", "open [] [telemetry/v:[1:1]]")
	write("a:b", 2, store.Change{Events: []rta.Event{{Time: epoch + 2, Text: "Box"}}, Laps: []rta.Lap{{Number: 1, Start: epoch + 2}}})
	write("v", 3, store.Change{Session: func(s *rta.Session) { s.State = rta.Failed }})
	n.expect("a", "failed [] [telemetry/a:b:[2:2] telemetry/v:[1:1 3:3]]")
	if got := n.read("a"); fmt.Sprint(got.events, len(got.Laps)) != "[2 telemetry [Note] Box []] 1" {
		t.Errorf("got %q and %v", got.events, got.Laps)
	}
}

func TestPublishErrorsNameTheCause(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	for want, change := range map[string]func(*publish.Options){
		"no broker":                     func(o *publish.Options) { o.Brokers = nil },
		"the speed is":                  func(o *publish.Options) { o.Speed = -1 },
		"partition":                     func(o *publish.Options) { o.Partition = new(5) },
		`topic "absent" does not exist`: func(o *publish.Options) { o.Topic = "absent" },
	} {
		options := c.publishing()
		change(&options)
		if _, err := publish.Session(t.Context(), demo(t, sim.Lap), options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
