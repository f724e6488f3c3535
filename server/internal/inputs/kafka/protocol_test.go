package kafka

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/xvizd/xvizd/logs/store"
)

const (
	speedFormat   = `{"feeds":{"":{"frequency":100,"parameters":[{"identifier":"vCar:Chassis","aggregates":"avg"}]}}}`
	configuration = `{"appGroups":{"Chassis":{"events":{"02D4:Chassis":{"description":"Lock-up","priority":"High"}},
		"groups":{"Motion":{"parameters":{"vCar:Chassis":{"name":"vCar","description":"Speed","units":"kph","physicalRange":{"min":0,"max":400}}}}}}}}`
	usesConfiguration = `"dependencies":{"atlasConfiguration":["c1"]}`
)

func (c *cluster) provide(kind, id, document string) {
	check(c.t, os.MkdirAll(filepath.Join(c.dependencies, kind), 0o750))
	check(c.t, os.WriteFile(filepath.Join(c.dependencies, kind, id+".json"), []byte(document), 0o600))
}

// data is a tdata message. Its times count from the epoch.
func data(id, format, feed, times, parameters string) string {
	return fmt.Sprintf(`tdata:s-%s {"format":%q,"feed":%q,"epoch":%d,"time":%s,"data":%s}`, id, format, feed, epoch, times, parameters)
}

func speed(id, format string, n int) string {
	return data(id, format, "", fmt.Sprintf("[%d]", n), fmt.Sprintf(`[{"status":[1],"avg":[%d]}]`, n))
}

func event(id, eventID string) string {
	return fmt.Sprintf(`events:s-%s {"epoch":%d,"time":5,"id":%q,"status":"Active","values":[10,20]}`, id, epoch, eventID)
}

func TestInterleavedStreamsBecomeSessions(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	c.provide("dataFormat", "f1", speedFormat)
	c.provide("atlasConfiguration", "c1", configuration)
	c.send(0, "$start:s-a", "$start:s-b", heartbeat("a", "waiting"), heartbeat("b", "open"),
		heartbeat("a", "open", usesConfiguration, `"identifier":"First","details":{"driver":"A","tyre":"soft"}`),
		speed("a", "f1", 1), sample("b", 2), "sync:s-a", speed("a", "f1", 3),
		event("a", "02D4:Chassis"), event("a", "State"),
		fmt.Sprintf(`lap:s-a {"epoch":%d,"time":2,"number":0,"type":"outLap","triggerSource":3}`, epoch),
		heartbeat("a", "closed", usesConfiguration, `"identifier":"Run 1","details":{"driver":"B"},"model":{"group":"g","version":2}`,
			`"activity":{"start":"2025-12-21T03:00:00Z"}`), "$end:s-a")
	n := c.recorder()
	n.expect("a", "closed [driver:B] [Chassis/vCar:[1:1 3:3]]")
	n.expect("b", "open [] [telemetry/v:[2:2]]")

	a := n.read("a")
	p, lap := a.parameters["Chassis/vCar"], a.Laps[0]
	got := fmt.Sprintln(a.Identifier, a.Group, a.Version, a.Timestamp, p.Description, p.Unit, p.Max, lap.Start-epoch, lap.Type, *lap.TriggerSource, a.events)
	if want := "Run 1 g 2 2025-12-21 03:00:00 +0000 UTC Speed kph 400 2 outLap 3 [5 Chassis [Lock-up high] Active [10 20] 5 telemetry [State] Active [10 20]]\n"; got != want {
		t.Errorf("\n got %swant %s", got, want)
	}
	c.send(0, "$end:s-b")
	n.expect("b", "truncated [] [telemetry/v:[2:2]]")
	c.waitForCommit(0)
	eventually(t, "<nil> 0 15 3", func() string {
		return fmt.Sprint(n.readiness(), " ", n.metric("lag_records"), n.metric("records_total"), n.metric("samples_total"))
	})
}

func TestAggregatesStatusesAndChangingFormats(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	c.provide("dataFormat", "f1", speedFormat)
	c.provide("", "f2", `{"feeds":{"":{"frequency":100,"parameters":[{"identifier":"gLat"},{"identifier":"vCar:Chassis"}]},
		"1hz":{"frequency":1,"parameters":[{"identifier":"gLat"}]}}}`)
	c.send(0, "$start:s-a", heartbeat("a", "open", `"dependencies":{"dataFormat":["f1"]}`),
		data("a", "f1", "", "[1,2,3,4]", `[{"status":[1,0,17,1],"avg":[1,2,3,NaN]}]`),
		data("a", "f2", "", "[5]", `[{"status":[1],"min":[-1],"max":[1],"first":[0.5]},{"status":[1],"avg":[5]}]`),
		data("a", "f2", "1hz", "[5]", `[{"status":[1],"avg":[9]}]`),
		speed("a", "", 6))
	c.recorder().expect("a", "open [] [Chassis/vCar:[1:1 3:3 5:5 6:6] Chassis/vCar.status:[2:0 3:17] "+
		"telemetry/gLat.first:[5:0.5] telemetry/gLat.max:[5:1] telemetry/gLat.min:[5:-1] telemetry/gLat@1hz:[5:9]]")
}

func TestBrokenRecordsAreCountedAndPassedOver(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	c.provide("dataFormat", "f1", speedFormat)
	c.send(0, "$start:s-a", heartbeat("a", "open"),
		"", "nocolon {}",
		"pbdata:s-a \x0a\x0c\x00\xff",
		"tdata:s-a \x0a\x0c\x00\xff", "tsamples:s-a", `session:s-a {"id":"a","state":"asleep"}`, `lap:s-other {"time":`,
		data("a", "f1", "", "[1]", `[{},{}]`), data("a", "f1", "nofeed", "[1]", `[{}]`), speed("a", "../f1", 1), speed("a", "", 1),
		sample("a", 7))
	n := c.recorder()
	n.expect("a", "open [skippedRecords:pbdata: "+errUnknownType.Error()+"] [telemetry/v:[7:7]]")
	c.waitForCommit(0)
	for reason, want := range map[string]float64{badKey: 2, badType: 1, badValue: 4, badPosition: 4} {
		if got := n.metric("bad_records_total", reason); got != want {
			t.Errorf("%s: got %v, want %v", reason, got, want)
		}
	}
	n.expectLog(`error="byte 1: want an object" topic=telemetry partition=0 offset=5 key=tdata:s-a`)
}

func TestJoiningInMidStream(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	c.send(0, sample("a", 1), sample("a", 2), "$start:s-b", heartbeat("b", "open"), sample("b", 1), "$end:s-gone")
	n := c.recorder()
	n.expect("b", "open [] [telemetry/v:[1:1]]")
	n.stop()
	if offset := c.committed(0); offset > 0 {
		t.Fatalf("offset %d was committed, past data that is not recorded", offset)
	}
	n.start()
	c.send(0, heartbeat("a", "open"), sample("a", 3))
	n.expect("a", "open [partial:true] [telemetry/v:[1:1 2:2 3:3]]")
	n.expect("b", "open [] [telemetry/v:[1:1]]")
	c.waitForCommit(0)
	if all, _ := n.options.Recordings.List(); len(all) != 2 || n.metric("waiting_bytes") != 0 {
		t.Errorf("%d recordings, and %v bytes wait", len(all), n.metric("waiting_bytes"))
	}
}

func TestStreamsThatNeverNameTheirSession(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		adjust func(*Options)
		more   []string
		state  string
	}{
		"ended":     {func(*Options) {}, []string{"$end:s-a"}, "truncated"},
		"silent":    {abandonAfter(200 * time.Millisecond), nil, "abandoned"},
		"too large": {func(o *Options) { o.WaitingBytes = 1 }, nil, "open"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			cluster := newCluster(t, 1)
			cluster.send(0, append([]string{sample("a", 1), sample("a", 2)}, c.more...)...)
			cluster.recorder(c.adjust).expect("s-a", c.state+" [partial:true] [telemetry/v:[1:1 2:2]]")
			cluster.waitForCommit(0)
		})
	}
}

func TestAStreamIDThatIsUsedAgain(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	c.send(0, "$start:s-a", heartbeat("a", "open"), sample("a", 1), "$start:s-a", `session:s-a {"id":"b","state":"open"}`, sample("a", 2))
	n := c.recorder()
	n.expect("a", "truncated [] [telemetry/v:[1:1]]")
	n.expect("b", "open [] [telemetry/v:[2:2]]")
}

func TestSilenceAbandonsASessionUntilItResumes(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	// A transaction ends in a marker, which must not hide that the end has been reached.
	producer := c.client(kgo.TransactionalID("t"))
	for _, commit := range []kgo.TransactionEndTry{kgo.TryCommit, kgo.TryAbort} {
		lines := []string{"$start:s-a", heartbeat("a", "open"), sample("a", 1)}
		if commit == kgo.TryAbort {
			lines = []string{sample("a", 9)}
		}
		check(t, producer.BeginTransaction())
		check(t, producer.ProduceSync(context.Background(), records(0, lines...)...).FirstErr())
		check(t, producer.EndTransaction(context.Background(), commit))
	}
	n := c.recorder(abandonAfter(300 * time.Millisecond))
	n.expect("a", "abandoned [] [telemetry/v:[1:1]]")
	n.stop()
	c.send(0, sample("a", 2), heartbeat("a", "closed"))
	n.start().expect("a", "closed [] [telemetry/v:[1:1 2:2]]")
}

func TestTheChannelLimitCostsOnlyTheNewParameters(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	c.send(0, "$start:s-a", heartbeat("a", "open"), sample("a", 1), strings.Replace(sample("a", 2), `"v"`, `"w"`, 1), sample("a", 3))
	n := c.node(store.Options{MaxChannels: 1}).start()
	n.expect("a", "open [partial:true] [telemetry/v:[1:1 3:3]]")
	c.send(0, heartbeat("a", "closed"))
	n.expect("a", "closed [partial:true] [telemetry/v:[1:1 3:3]]")
	if refused := n.metric("refused_samples_total"); refused != 1 {
		t.Errorf("%v samples were refused", refused)
	}
}

func TestMoreStreamsThanWriters(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	for _, id := range []string{"a", "b", "c"} {
		c.send(0, "$start:s-"+id, heartbeat(id, "open"), sample(id, 1))
	}
	n := c.node(store.Options{MaxWriters: 1}).start()
	for _, id := range []string{"a", "b", "c"} {
		n.expect(id, "open [] [telemetry/v:[1:1]]")
	}
}

func TestSamplesFarFromTheStartAreKeptAndLogged(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	c.send(0, "$start:s-a", heartbeat("a", "open", `"activity":{"start":"1997-12-26T00:00:00Z"}`), sample("a", 1))
	n := c.recorder()
	n.expect("a", "open [] [telemetry/v:[1:1]]")
	n.expectLog("check the producer's epoch")
}

func TestALateHeartbeatReopensOnlyAnAbandonedSession(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	c.send(0, "$start:s-a", heartbeat("a", "closed"), heartbeat("a", "open"), "$end:s-a",
		"$start:s-b", heartbeat("b", "abandoned"), heartbeat("b", "open"), sample("b", 1))
	n := c.recorder()
	n.expect("b", "open [] [telemetry/v:[1:1]]")
	n.expect("a", "closed [] []")
}

func TestASessionOfUnknownTypesSaysWhyItIsEmpty(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	c.send(0, "$start:s-a", "pbdata:s-a \x0a", heartbeat("a", "open"))
	n := c.recorder()
	why := "[skippedRecords:pbdata: " + errUnknownType.Error() + "] []"
	n.expect("a", "open "+why)
	n.stop()
	c.send(0, heartbeat("a", "closed"), "$end:s-a")
	n.start().expect("a", "closed "+why)
}

func TestASessionSaysThatConversionsAreNotApplied(t *testing.T) {
	t.Parallel()
	const document = `{"appGroups":{"Chassis":{"conversions":{"toKph:Chassis":{"c1":0,"c2":3.6}}}}}`
	const want = "closed [unappliedConversions:values are as sent, without the conversions toKph:Chassis] [telemetry/v:[1:1]]"
	c := newCluster(t, 1)
	n := c.recorder()
	c.send(0, "$start:s-late", sample("late", 1), heartbeat("late", "closed", usesConfiguration), "$end:s-late")
	n.expect("late", "closed [] [telemetry/v:[1:1]]")
	c.provide("atlasConfiguration", "c1", document)
	n.expect("late", want)
	c.send(0, "$start:s-a", sample("a", 1), heartbeat("a", "closed", usesConfiguration), "$end:s-a")
	n.expect("a", want)
}
