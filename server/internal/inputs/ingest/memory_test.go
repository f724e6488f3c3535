package ingest_test

import (
	"errors"
	"io"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/gorilla/websocket"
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
