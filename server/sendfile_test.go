package server_test

import (
	"bytes"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/internal/testkit/servertest"
	"github.com/xvizd/xvizd/xviz"
)

// storeLog returns a folder with the messages, and each update's file.
func storeLog(t *testing.T, updates ...*xviz.StateUpdate) (dir string, files []string) {
	dir = t.TempDir()
	writer, err := frames.Create(dir, xviz.GLB)
	if err == nil {
		err = writer.Write(&xviz.Metadata{})
	}
	for i := 0; i < len(updates) && err == nil; i++ {
		files, err = append(files, filepath.Join(dir, frames.Name(i+frames.FirstNumber, xviz.GLB))), writer.Write(updates[i])
	}
	if err != nil || writer.Close() != nil {
		t.Fatal(err)
	}
	return dir, files
}

func heavy(at float64, size int) *xviz.StateUpdate {
	return servertest.Heavy(at, bytes.Repeat([]byte{byte(at)}, size))
}

func TestLargeAndSmallFramesArriveWholeAndInOrder(t *testing.T) {
	dir, files := storeLog(t, servertest.Persistent(1, "/track"), heavy(2, 300<<10), servertest.Update(3), heavy(4, 1<<20), heavy(5, 600<<10))
	for _, compress := range []bool{false, true} {
		s := servertest.Start(t, server.Config{Directories: []string{dir}, Compress: compress})
		v := s.Dial("/").Expect("metadata").Say("transform_log", `{"id": "a", "start_timestamp": 2}`).Expect("persistent 2 /track")
		for _, file := range files[1:] {
			if stored, _ := os.ReadFile(file); !bytes.Equal(v.NextRaw(), stored) {
				t.Errorf("%s did not come as it is stored", filepath.Base(file))
			}
		}
		v.Expect("done a").Say("transform_log", `{"id": "b", "start_timestamp": 4, "end_timestamp": 4, "requested_streams": ["/rpm"]}`)
		if filtered := v.NextRaw(); len(filtered) > 1000 {
			t.Errorf("a filtered frame has %d bytes", len(filtered))
		}
		v = s.Dial("/?version=2.0.0").Expect("metadata").Say("transform_log", `{"id": "c", "start_timestamp": 5}`).Expect("persistent 5 /track")
		if format := xviz.Sniff(v.NextRaw()); format != xviz.JSON {
			t.Errorf("a viewer that asked for JSON got %v", format)
		}
	}
}

func TestAFileCutWhileItIsSentCostsOnlyItsFrame(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux sends frames straight from their files")
	}
	// The frame is more than the sockets' buffers hold.
	dir, files := storeLog(t, heavy(1, 30<<20), servertest.Update(2))
	conn := servertest.Start(t, server.Config{Directories: []string{dir}}).DialRaw(websocket.Dialer{}, "/")
	next := func() string {
		_, data, err := conn.ReadMessage()
		if err != nil {
			t.Fatal(err)
		}
		return string(data)
	}
	next()
	if err := conn.WriteMessage(websocket.TextMessage, []byte(`{"type": "xviz/transform_log", "data": {"id": "a"}}`)); err != nil {
		t.Fatal(err)
	}
	if _, _, err := conn.NextReader(); err != nil {
		t.Fatal(err)
	}
	if err := os.Truncate(files[0], 0); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"2-frame.glb", "/speed", "transform_log_done"} {
		if got := next(); !strings.Contains(got, want) {
			t.Fatalf("got %.200q, want %s", got, want)
		}
	}
}
