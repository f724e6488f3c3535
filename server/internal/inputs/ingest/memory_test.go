package ingest_test

import (
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/internal/memory"
)

func TestARefusalTakesMemoryByTheLimitAndNotByTheBody(t *testing.T) {
	const limit, size, budget = 1 << 20, 32 << 20, 16 << 20
	s := start(t, func(o *settings) { o.Limits.IngestBytes, o.Limits.FrameBytes, o.Limits.Channels = limit, limit, 1000 })
	huge := strings.Repeat(" ", size)
	packed, rig := gzipped(huge), s.dial("rig")
	var names strings.Builder
	for i := 0; names.Len() < limit-100; i++ {
		names.WriteString(line(1, "c"+strconv.Itoa(i), 1))
	}
	for what, send := range map[string]func(){
		"compressed": func() { s.want(s.send("POST", "rig", packed, "Content-Encoding", "gzip"), 413, "ingest_bytes") },
		"channels":   func() { s.want(s.post("rig", names.String()), 413, "limits.channels") },
		"events":     func() { s.want(s.post("rig", strings.Repeat(`{"event":"a"}`, limit/13)), 413, "ingest_items") },
		"messages":   func() { s.want(s.post("sim", metadata+strings.Repeat("{}", limit/3)), 413, "ingest_items") },
		"nesting":    func() { s.want(s.post("rig", strings.Repeat("[", limit)), 400, "line 1") },
		"socket": func() {
			w, err := rig.NextWriter(websocket.TextMessage)
			check(t, err)
			_, err = io.WriteString(w, huge)
			check(t, errors.Join(err, w.Close()))
			rig.wantStatuses(413)
		},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		send()
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; used > budget {
			t.Errorf("%s: the refusal took %d bytes", what, used)
		}
	}
}

func TestLargeBodiesWaitOnDiskForMemoryWhileSmallOnesGoOn(t *testing.T) {
	budget := memory.NewBudget(1<<20, time.Hour)
	s := start(t, func(o *settings) {
		o.Budget, o.SpoolDir, o.Limits.MemoryBytes, o.Limits.IdleTime = budget, filepath.Join(o.dir, "spool"), 1<<20, time.Second
	})
	large := line(1, "v", 1) + strings.Repeat(" ", 1<<20) + line(2, "v", 2)
	release, err := (&memory.Account{Budget: budget}).Reserve(t.Context(), 1<<20)
	check(t, err)

	response, err := http.Post(s.url+"rig", "", strings.NewReader(large))
	check(t, err)
	if response.Body.Close(); response.StatusCode != http.StatusServiceUnavailable || response.Header.Get("Retry-After") == "" {
		t.Errorf("with no memory to be had, the answer is %+v", response)
	}
	rig := s.dial("rig")
	check(t, rig.WriteMessage(websocket.TextMessage, []byte(large)))
	s.await("the body waits", func() bool { return budget.Waiting() == 1 })
	s.push("rig", line(3, "v", 3))
	release()
	rig.wantStatuses(http.StatusOK)
	s.wantValues("rig", "v", "1=1 2=2 3=3")
	if left, err := os.ReadDir(s.SpoolDir); len(left) > 0 || err != nil || budget.Reserved() != 0 {
		t.Errorf("%v and %d bytes are left, with the error %v", left, budget.Reserved(), err)
	}
}
