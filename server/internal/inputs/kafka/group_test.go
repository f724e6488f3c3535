package kafka

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

func TestARestartCarriesOnWithoutAHeartbeat(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	c.send(0, "$start:s-a", heartbeat("a", "open", `"details":{"driver":"A"}`), sample("a", 1))
	n := c.recorder()
	n.expect("a", "open [driver:A] [telemetry/v:[1:1]]")
	n.stop()
	n.expect("a", "waiting [driver:A handedOver:true] [telemetry/v:[1:1]]")
	c.send(0, sample("a", 2))
	n.start().expect("a", "open [driver:A] [telemetry/v:[1:1 2:2]]")
	if read := n.metric("records_total"); read != 1 {
		t.Errorf("%v records were read after the restart", read)
	}
}

func TestReplaysAreHarmless(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	c.send(0, "$start:s-a", heartbeat("a", "open"), sample("a", 1), event("a", "State"), `lap:s-a {"number":1,"time":1}`)
	n := c.recorder()
	n.expect("a", "open [] [telemetry/v:[1:1]]")
	c.send(0, heartbeat("a", "closed"), "$end:s-a")
	n.expect("a", "closed [] [telemetry/v:[1:1]]")
	before := n.read("a")
	n.stop()

	// Another group has no offsets. This one reads only the first records, in which the session is open.
	again := newCluster(t, 1)
	again.send(0, "$start:s-a", heartbeat("a", "open"), sample("a", 1), event("a", "State"), `lap:s-a {"number":1,"time":1}`)
	n.options.Brokers = again.ListenAddrs()
	n.start()
	again.waitForCommit(0)
	n.stop()
	if after := n.read("a"); !reflect.DeepEqual(after, before) {
		t.Errorf("\n got %#v\nwant %#v", after, before)
	}
}

func TestAPartitionMovesToAnotherRecorderAndBack(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 2)
	ids := []string{"a", "b"}
	each := func(line func(id string) string) {
		for partition, id := range ids {
			c.send(int32(partition), line(id))
		}
	}
	each(func(id string) string { return "$start:s-" + id })
	each(func(id string) string { return heartbeat(id, "open", `"identifier":"Run"`) })
	each(func(id string) string { return sample(id, 1) })
	first := c.recorder()
	c.waitForCommit(0)
	c.waitForCommit(1)

	second := c.recorder()
	until(t, "each has a partition", func() bool { return len(first.owned()) == 1 && len(second.owned()) == 1 })
	moved, stayed := ids[second.owned()[0].number], ids[first.owned()[0].number]
	each(func(id string) string { return sample(id, 2) })
	first.expect(moved, "waiting [handedOver:true] [telemetry/v:[1:1]]")
	second.expect(moved, "open [takenOver:true] [telemetry/v:[2:2]]")
	if name := second.read(moved).Identifier; name != "Run" {
		t.Errorf("the second part is called %q", name)
	}

	second.stop()
	each(func(id string) string { return sample(id, 3) })
	each(func(id string) string { return heartbeat(id, "closed") })
	first.expect(moved, "closed [takenOver:true] [telemetry/v:[1:1 3:3]]")
	first.expect(stayed, "closed [] [telemetry/v:[1:1 2:2 3:3]]")

	second.options.AbandonAfter = 200 * time.Millisecond
	second.start().expect(moved, "truncated [handedOver:true takenOver:true] [telemetry/v:[2:2]]")
}

func TestNothingIsCommittedThatIsNotOnDisk(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	n := c.node(store.Options{})
	// A file in the place of the folder fails every write.
	folder := filepath.Join(filepath.Dir(n.options.Dir), "recordings")
	check(t, os.WriteFile(folder, nil, 0o600))
	c.send(0, "$start:s-a", heartbeat("a", "open"), sample("a", 1))
	n.start()
	until(t, "it is not ready", func() bool { return strings.Contains(n.readiness(), "held up") })
	n.stop()
	if offset := c.committed(0); offset > 0 {
		t.Fatalf("offset %d is committed", offset)
	}
	n.start()
	until(t, "it is not ready", func() bool { return strings.Contains(n.readiness(), "held up") })
	check(t, os.Remove(folder))
	n.expect("a", "open [] [telemetry/v:[1:1]]")
}

func TestABacklogDoesNotAbandonASession(t *testing.T) {
	t.Parallel()
	const silence = 100 * time.Millisecond
	c := newCluster(t, 1)
	c.send(0, "$start:s-a", heartbeat("a", "open"), sample("a", 1))
	n := c.recorder()
	c.waitForCommit(0)
	n.stop()

	// The rest is on the broker, but cannot be fetched for many times the silence allowed.
	fault := c.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Fetch}, Err: kerr.KafkaStorageError, Count: -1})
	c.send(0, sample("a", 2), heartbeat("a", "closed"))
	n.options.AbandonAfter = silence
	n.start()
	until(t, "the lag shows", func() bool { return n.metric("lag_records") == 2 })
	time.Sleep(10 * silence)
	n.expect("a", "open [] [telemetry/v:[1:1]]")
	fault.Remove()
	n.expect("a", "closed [] [telemetry/v:[1:1 2:2]]")
	if strings.Contains(n.logs.String(), "abandoned") {
		t.Error("it was abandoned meanwhile")
	}
}

func TestAnOutageIsNotAProducersSilence(t *testing.T) {
	t.Parallel()
	n := newCluster(t, 1).node(store.Options{}).start()
	p := &partition{shared: n.shared, streams: map[string]*stream{}}
	p.newStream(streamState{Stream: "s-a", Session: "a", State: rta.Open}, established)
	later := time.Now().Add(2 * n.options.AbandonAfter)
	check(t, p.abandonSilent(t.Context(), watermark{at: later, healthySince: later.Add(-time.Minute)}))
	if len(p.streams) != 1 {
		t.Fatal("abandoned a minute after the broker came back")
	}
	check(t, p.abandonSilent(t.Context(), watermark{at: later, healthySince: time.Now()}))
	n.expect("a", "abandoned [] []")
}

func TestRecordsLostToRetentionMakeASessionPartial(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	c.send(0, "$start:s-a", heartbeat("a", "open"), sample("a", 1))
	n := c.recorder()
	c.waitForCommit(0)
	n.stop()
	c.send(0, sample("a", 2))
	c.send(0, sample("a", 3))
	check(t, c.DeleteRecords(topic, 0, 4))
	n.start().expect("a", "open [partial:true] [telemetry/v:[1:1 3:3]]")
	n.expectLog("retention")
}

func TestATopicThatComesLater(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	check(t, c.DeleteTopic(topic))
	n := c.recorder()
	eventually(t, `kafka: topic "telemetry" does not exist yet`, n.readiness)
	check(t, c.CreateTopic(topic, 1, nil))
	c.send(0, "$start:s-a", heartbeat("a", "open"))
	n.expect("a", "open [] []")
	eventually(t, "<nil>", n.readiness)
}

func TestCheckpointsFitAnOffsetsMetadata(t *testing.T) {
	t.Parallel()
	var c checkpoint
	for i := range 500 {
		c.streams = append(c.streams, streamState{
			Stream: uuid.NewString(), Session: uuid.NewString(), Identifier: fmt.Sprint("Car ", i), State: rta.Open,
			Format: "9a9627b7bc25", Configurations: []string{"e7548e787967"}, Last: int64(1e9 + i),
		})
	}
	metadata := c.metadata()
	kept, _ := parseMetadata(metadata)
	if len(metadata) > maxMetadata || len(kept) < 50 || !reflect.DeepEqual(kept, c.streams[:len(kept)]) {
		t.Errorf("%d bytes hold %d streams", len(metadata), len(kept))
	}
	if foreign, _ := parseMetadata("kgo-1234"); foreign != nil {
		t.Errorf("got %v", foreign)
	}
}
