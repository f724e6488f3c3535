package kafka

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/xvizd/xvizd/server/internal/inputs/kafka/dependency"
)

// service is a dependency service, for the group "race".
type service struct {
	documents sync.Map
	down      atomic.Bool
}

func newService(t *testing.T) (*service, dependency.Store) {
	s, routes := &service{}, http.NewServeMux()
	routes.HandleFunc("GET /api/dependencies/race/{type}/{id}", func(w http.ResponseWriter, r *http.Request) {
		if document, ok := s.documents.Load(dependency.Key{Type: r.PathValue("type"), ID: r.PathValue("id")}); s.down.Load() {
			w.WriteHeader(http.StatusServiceUnavailable)
		} else if !ok {
			http.NotFound(w, r)
		} else {
			_, _ = fmt.Fprint(w, document)
		}
	})
	routes.HandleFunc("POST /api/dependencies/race/{type}", func(w http.ResponseWriter, r *http.Request) {
		document, _ := io.ReadAll(r.Body)
		id := fmt.Sprint("posted", len(document))
		s.documents.Store(dependency.Key{Type: r.PathValue("type"), ID: id}, string(document))
		w.Header().Set("x-dependency-id", id)
		w.WriteHeader(http.StatusCreated)
	})
	server := httptest.NewServer(routes)
	t.Cleanup(server.Close)
	dependencies, err := dependency.Open(server.URL+"/api/dependencies/", "race")
	check(t, err)
	return s, dependencies
}

func TestDataWaitsForItsFormatAcrossARestart(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	s, dependencies := newService(t)
	s.down.Store(true)
	c.send(0, "$start:s-a", heartbeat("a", "open", usesConfiguration), speed("a", "f1", 1), sample("a", 2), speed("a", "f1", 3),
		heartbeat("a", "closed", usesConfiguration), "$end:s-a")
	n := c.recorder(func(o *Options) { o.Dependencies = dependencies })
	n.expect("a", "closed [waitingForFormat:f1] [telemetry/v:[2:2]]")
	n.expectLog(`waits on disk for its format" session=a document="dataFormat f1"`)
	n.expectLog("503 Service Unavailable")
	c.waitForCommit(0)
	n.stop()

	// Neither the topic nor a torn last write is needed.
	check(t, c.DeleteRecords(topic, 0, c.committed(0)))
	files, _ := filepath.Glob(filepath.Join(n.deferred.dir, "f1-*"))
	file, err := os.OpenFile(files[0], os.O_APPEND|os.O_WRONLY, 0)
	check(t, err)
	_, err = file.WriteString("\xff\x00\x00\x00crc.{\"time\":")
	check(t, err)
	check(t, file.Close())
	n.start()
	s.documents.Store(dependency.Key{Type: "dataFormat", ID: "f1"}, speedFormat)
	s.documents.Store(dependency.Key{Type: "atlasConfiguration", ID: "c1"}, configuration)
	s.down.Store(false)
	n.expect("a", "closed [] [Chassis/vCar:[1:1 3:3] telemetry/v:[2:2]]")
	eventually(t, "kph 0", func() string {
		return fmt.Sprint(n.read("a").parameters["Chassis/vCar"].Unit, " ", n.metric("waiting_bytes"))
	})
}

func TestPastTheBoundDataWaitsInKafka(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 2)
	c.send(0, "$start:s-a", heartbeat("a", "open"), speed("a", "f1", 1))
	n := c.recorder(func(o *Options) { o.WaitingBytes = 1 })
	c.waitForCommit(0)
	c.send(0, speed("a", "f1", 2))
	until(t, "it is not ready", func() bool { return strings.Contains(n.readiness(), "waiting_bytes") })

	// Enough to have the partition paused, which the other must not feel.
	padding := "sync:s-a " + strings.Repeat(" ", 900<<10)
	for range 2 * queueBytes / len(padding) {
		c.send(0, padding)
	}
	c.send(0, speed("a", "f1", 3))
	until(t, "the partition is paused", func() bool {
		for _, p := range n.owned() {
			p.mu.Lock()
			paused := p.paused
			p.mu.Unlock()
			if paused {
				return true
			}
		}
		return false
	})
	c.send(1, "$start:s-b", heartbeat("b", "open"), sample("b", 1))
	n.expect("b", "open [] [telemetry/v:[1:1]]")
	until(t, "the lag shows", func() bool {
		return n.metric("lag_records", "0") == float64(c.PartitionInfo(topic, 0).HighWatermark-3) && n.metric("lag_seconds", "0") > 0
	})
	if offset := c.committed(0); offset != 3 {
		t.Errorf("offset %d is committed", offset)
	}
	c.provide("dataFormat", "f1", speedFormat)
	n.expect("a", "open [] [Chassis/vCar:[1:1 2:2 3:3]]")
	eventually(t, "<nil>", n.readiness)
}

func TestALateConfigurationDescribesWhatIsRecorded(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	c.provide("dataFormat", "f1", speedFormat)
	c.provide("atlasConfiguration", "c1", "<html>")
	for _, id := range []string{"ended", "running"} {
		c.send(0, "$start:s-"+id, heartbeat(id, "open", usesConfiguration), data(id, "f1", "", "[1]", `[{"max":[1]}]`), event(id, "02D4:Chassis"))
	}
	c.send(0, "$end:s-ended")
	n := c.recorder()
	expect := func(want string) {
		for _, id := range []string{"ended", "running"} {
			eventually(t, want, func() string {
				got := n.read(id)
				return fmt.Sprint(got.parameters["Chassis/vCar.max"].Description, got.events)
			})
		}
	}
	expect("vCar.max[5 Chassis [02D4] Active [10 20]]")
	n.expectLog("the document cannot be read")
	c.provide("atlasConfiguration", "c1", configuration)
	expect("Speed (maximum)[5 Chassis [Lock-up high] Active [10 20]]")
}

func TestDeletingWaitingDataGivesItUp(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 1)
	c.send(0, "$start:s-a", heartbeat("a", "open"), speed("a", "f1", 1))
	n := c.recorder()
	n.expect("a", "open [waitingForFormat:f1] []")
	check(t, os.RemoveAll(n.deferred.dir))
	n.expect("a", "open [partial:true] []")
}

func TestADocumentSavedAsUTF16(t *testing.T) {
	t.Parallel()
	c := &cluster{t: t, dependencies: t.TempDir()}
	c.provide("dataFormat", "f1", "\xff\xfe"+strings.Join(strings.Split(speedFormat, ""), "\x00")+"\x00")
	doc, err := dependency.NewCache(dependency.Folder(c.dependencies)).Get(t.Context(), dependency.Key{Type: "dataFormat", ID: "f1"})
	if err != nil || doc.Format.Feeds[""].Parameters[0].Identifier != "vCar:Chassis" {
		t.Errorf("got %+v, %v", doc.Format, err)
	}
}
