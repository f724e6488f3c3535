//go:build kafka

package kafka

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/xvizd/xvizd/internal/wait"
	"github.com/xvizd/xvizd/logs/sim"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/xviz"
	"github.com/xvizd/xvizd/xviz/client"
)

const (
	cars       = 2 // and partitions
	speedName  = "/telemetry/Chassis/vCar"
	tickTime   = 20 * time.Millisecond
	tickValues = 20
)

// car sends through kcat, with messages that owe nothing to our own writer.
// Its sample number n has the value n, at n ms after the epoch.
type car struct {
	id   string
	kcat *process
	sent atomic.Int64
	stop func()
	// watched is the last value that a live viewer has been given.
	watched atomic.Int64
}

func startCar(t *testing.T, broker string, partition int) *car {
	c := &car{id: fmt.Sprint("car", partition)}
	c.kcat = run(t, "kcat", "-P", "-E", "-b", broker, "-t", topic, "-p", fmt.Sprint(partition), "-K", "|",
		"-X", "enable.idempotence=true", "-X", "reconnect.backoff.max.ms=500")
	send := func(lines ...string) {
		for _, line := range lines {
			// If kcat has died, waitForSuccess says so.
			_, _ = fmt.Fprintln(c.kcat.stdin, strings.Replace(line+" ", " ", "|", 1))
		}
	}
	ctx, cancel := context.WithCancel(context.Background())
	var driving sync.WaitGroup
	driving.Go(func() {
		send("$start:s-" + c.id)
		for tick := 0; tick == 0 || wait.Sleep(ctx, tickTime) == nil; tick++ {
			if tick%500 == 0 {
				send(heartbeat(c.id, "open", usesConfiguration), "tdata:s-"+c.id+" {broken", "sync:s-"+c.id)
			}
			var times, values []string
			for n := tick * tickValues; n < (tick+1)*tickValues; n++ {
				times, values = append(times, fmt.Sprint(n*1e6)), append(values, fmt.Sprint(n))
			}
			send(data(c.id, "f1", "", "["+strings.Join(times, ",")+"]", `[{"avg":[`+strings.Join(values, ",")+`]}]`))
			c.sent.Add(tickValues)
		}
		send(heartbeat(c.id, "closed", usesConfiguration), "$end:s-"+c.id)
		_ = c.kcat.stdin.Close()
	})
	c.stop = func() {
		cancel()
		driving.Wait()
	}
	t.Cleanup(func() {
		c.kcat.kill()
		c.stop()
	})
	return c
}

func (d *daemon) session(identity string) (session rta.Session) {
	_, body := d.get("/rta/v2/sessions/" + identity)
	// Until it answers with the session, that is empty.
	_ = json.Unmarshal([]byte(body), &session)
	return session
}

// gather adds an update's values to their streams.
func gather(streams map[string][]float64, update *xviz.StateUpdate) map[string][]float64 {
	for _, set := range update.Updates {
		for _, series := range set.TimeSeries {
			for i, value := range series.Values.Doubles {
				streams[series.Streams[i]] = append(streams[series.Streams[i]], value)
			}
		}
	}
	return streams
}

// watch follows the car on one connection, for the rest of the test.
func (c *car) watch(t *testing.T, viewer *daemon) {
	until(t, c.id+" is on the viewer node", func() bool { return viewer.session(c.id).TimeRange != nil })
	session, err := client.Dial(t.Context(), viewer.url+"/"+c.id+"?version=2.0.0&session_type=LIVE")
	check(t, err)
	var watching sync.WaitGroup
	t.Cleanup(watching.Wait)
	watching.Go(func() {
		defer session.Close()
		for message, err := session.Receive(t.Context()); err == nil; message, err = session.Receive(t.Context()) {
			if update, ok := message.(*xviz.StateUpdate); ok {
				for _, value := range gather(map[string][]float64{}, update)[speedName] {
					c.watched.Store(int64(value))
				}
			}
		}
	})
}

// verify asks the viewer node for every sample of a session, as an XVIZ log.
func verify(t *testing.T, viewer *daemon, identity string, want map[string][]float64) {
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	session, err := client.Dial(ctx, viewer.url+"/"+identity+"?version=2.0.0&session_type=LOG&samples=all&rate=1")
	check(t, err)
	defer session.Close()
	_, err = session.Metadata(ctx)
	check(t, err)
	got, total := map[string][]float64{}, 0
	for update, err := range session.TransformLog(ctx, xviz.TransformLog{}) {
		check(t, err)
		gather(got, update)
	}
	for name, values := range want {
		if total += len(values); !slices.Equal(got[name], values) {
			t.Fatalf("%s: %s differs: got %d samples, want %d", identity, name, len(got[name]), len(values))
		}
	}
	for _, key := range []string{detailPartial, detailHandedOver, detailTakenOver} {
		if viewer.session(identity).Details[key] != nil {
			t.Errorf("%s is marked %s", identity, key)
		}
	}
	t.Logf("%s: each of %d samples arrived once", identity, total)
}

func (c *car) streams() map[string][]float64 {
	values := make([]float64, c.sent.Load())
	for n := range values {
		values[n] = float64(n)
	}
	return map[string][]float64{speedName: values}
}

func demoStreams(t *testing.T) map[string][]float64 {
	streams := map[string][]float64{}
	for name, values := range readAll(t, demo(t, sim.Lap)).values {
		for _, at := range slices.Sorted(maps.Keys(values)) {
			streams["/telemetry/"+name] = append(streams["/telemetry/"+name], values[at])
		}
	}
	return streams
}

func TestRealBroker(t *testing.T) {
	xvizd := filepath.Join(t.TempDir(), "xvizd")
	run(t, "go", "build", "-o", xvizd, "../../../../cmd/xvizd").waitForSuccess()
	documents := &cluster{t: t, dependencies: t.TempDir()}
	documents.provide("dataFormat", "f1", speedFormat)
	documents.provide("atlasConfiguration", "c1", configuration)

	addresses := freeAddresses(t, 5)
	kafka := []string{"--kafka", addresses[0], "--topic", topic, "--dependencies", documents.dependencies}
	// The recorders come first: they must wait for the broker, and then for the topic.
	first, second := serve(t, xvizd, addresses[2], kafka...), serve(t, xvizd, addresses[3], kafka...)
	viewer := serve(t, xvizd, addresses[4], "--rta", first.url, "--rta", second.url)
	first.waitForReadiness(http.StatusServiceUnavailable)
	broker := startBroker(t, addresses[0], addresses[1], cars)

	var field []*car
	for partition := range cars {
		field = append(field, startCar(t, addresses[0], partition))
	}
	shared := func() bool { return first.owns(0) && second.owns(1) || first.owns(1) && second.owns(0) }
	until(t, "the recorders have a partition each", shared)
	for _, c := range field {
		c.watch(t, viewer)
	}
	flowing := func(when string) {
		t.Helper()
		for _, c := range field {
			goal := c.sent.Load() + 500
			until(t, c.id+" reaches its live viewer "+when, func() bool { return c.watched.Load() > goal })
		}
		t.Log("data flows", when)
	}
	flowing("at the start")
	publisher := run(t, append([]string{xvizd, "publish", sim.Lap, "--speed", "15", "--partition", "0"}, kafka...)...)
	until(t, "the published log is being recorded", func() bool { return viewer.session(sim.Lap).TimeRange != nil })

	if second.owns(0) {
		first, second = second, first
	}
	first.kill()
	flowing("with one recorder killed")
	first.start()
	until(t, "the recorders have a partition each again", shared)
	flowing("with that recorder back")

	broker.kill()
	second.waitForReadiness(http.StatusServiceUnavailable)
	broker.start()
	broker.waitForStart()
	flowing("after the broker's restart")

	for _, c := range field {
		c.stop()
		c.kcat.waitForSuccess()
	}
	publisher.waitForSuccess()
	for _, identity := range []string{field[0].id, field[1].id, sim.Lap} {
		eventually(t, "closed", func() string { return string(viewer.session(identity).State) })
	}
	for _, c := range field {
		verify(t, viewer, c.id, c.streams())
	}
	verify(t, viewer, sim.Lap, demoStreams(t))
	if a, b := first.session(field[0].id), second.session(field[0].id); a.TimeRange == nil || b.TimeRange == nil || *a.TimeRange == *b.TimeRange {
		t.Errorf("the session was not split between the recorders: %+v and %+v", a, b)
	}
	for _, recorder := range []*daemon{first, second} {
		recorder.waitForReadiness(http.StatusOK)
		check(t, recorder.cmd.Process.Signal(syscall.SIGTERM))
		recorder.waitForSuccess()
	}
}
