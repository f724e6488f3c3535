package static

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/backends/static/bucket"
	"github.com/xvizd/xvizd/xviz"
)

// fakeS3 has one bucket, logs, on loopback.
type fakeS3 struct {
	t         *testing.T
	objects   *s3mem.Backend
	url       string
	downloads atomic.Int64
	// intercept, if set, sees each request first and reports whether it answered.
	intercept atomic.Pointer[func(http.ResponseWriter, *http.Request) bool]
}

func newFakeS3(t *testing.T) *fakeS3 {
	s := &fakeS3{t: t, objects: s3mem.New()}
	check(t, s.objects.CreateBucket("logs"))
	handler := gofakes3.New(s.objects).Server()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet {
			t.Errorf("the bucket got a %s", r.Method)
		}
		if strings.Contains(r.URL.Path, "-frame.") {
			s.downloads.Add(1)
		}
		if intercept := s.intercept.Load(); intercept == nil || !(*intercept)(w, r) {
			handler.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	s.url = server.URL
	return s
}

func (s *fakeS3) put(key string, data []byte) {
	headers := map[string]string{"Last-Modified": time.Now().UTC().Format(http.TimeFormat)}
	_, err := s.objects.PutObject("logs", key, headers, bytes.NewReader(data), int64(len(data)), nil)
	check(s.t, err)
}

func (s *fakeS3) upload(prefix string, updates ...*xviz.StateUpdate) {
	s.put(path.Join(prefix, "1-frame.glb"), encode(s.t, metadataOf(), xviz.GLB))
	var index frames.Index
	for i, update := range updates {
		row := frames.Row{Number: frames.FirstNumber + i}
		row.Start, row.End = update.TimeBounds()
		index.Rows = append(index.Rows, row)
		s.put(path.Join(prefix, frames.Name(row.Number, xviz.GLB)), encode(s.t, update, xviz.GLB))
	}
	data, err := index.MarshalJSON()
	check(s.t, err)
	s.put(path.Join(prefix, "0-frame.json"), data)
}

func (s *fakeS3) serve(address string) *Backend {
	source, err := bucket.New(address, bucket.Config{Endpoint: s.url, Region: "test", AccessKey: "key", SecretKey: "secret"})
	check(s.t, err)
	s.t.Cleanup(func() { source.Close() })
	b := serve(s.t, Options{})
	b.AddBucket(source)
	return b
}

func TestABucketsLogsAreServedFromItsPrefixOnly(t *testing.T) {
	s := newFakeS3(t)
	s.upload("team/a", poseRun(1, 3)...)
	s.upload("team/day 1/b+ü", poseRun(4, 5)...)
	s.upload("team-other/c", poseAt(9))
	s.put("team/notes/readme.txt", []byte("text"))
	b := s.serve("s3://logs/team")
	want(t, "logs", names(t, b), "[a day 1/b+ü]")
	want(t, "frames", playAll(t, open(t, b, "day 1/b+ü")), "[4 5]")
	for _, name := range []string{"../team-other/c", "notes", "absent", ""} {
		_, err := b.Open(t.Context(), name)
		wantIs(t, err, backend.ErrNotFound)
	}
	s.upload("team/later", poseAt(7))
	want(t, "a log added later", playAll(t, open(t, b, "later")), "[7]")
	want(t, "a prefix that is a log", playAll(t, open(t, s.serve("s3://logs/team/a/"), "")), "[1 2 3]")
	want(t, "a whole bucket", names(t, s.serve("s3://logs")), "[team-other/c team/a team/day 1/b+ü team/later]")
}

func TestAShortLogInABucketIsDownloadedOnce(t *testing.T) {
	s := newFakeS3(t)
	s.upload("a", poseRun(1, 20)...)
	b := s.serve("s3://logs")
	for range 2 {
		want(t, "frames", len(playAll(t, open(t, b, "a"))), 20)
	}
	want(t, "downloads", s.downloads.Load(), 22)
}

func TestALongLogInABucketIsReadAheadOnDemand(t *testing.T) {
	const length = 1100 // more than a page of a listing
	s := newFakeS3(t)
	s.upload("a", poseRun(2, length)...)
	l := open(t, s.serve("s3://logs"), "a")
	want(t, "span", spanOf(t, l), []int{2, length})
	if n := s.downloads.Swap(0); n > 10 {
		t.Fatalf("opening took %d downloads", n)
	}

	// The first frame comes only once the later ones have been asked for.
	s.intercept.Store(new(func(_ http.ResponseWriter, r *http.Request) bool {
		for strings.HasSuffix(r.URL.Path, "/900-frame.glb") && s.downloads.Load() < 5 && r.Context().Err() == nil {
			time.Sleep(time.Millisecond)
		}
		return false
	}))
	for range 2 {
		want(t, "frames", play(t, l, 900, 904), "[900 901 902 903 904]")
	}
	want(t, "downloads", s.downloads.Load(), 5)

	s.put("a/700-frame.glb", encode(t, textAt(700, xviz.Incremental, "/a", "replaced"), xviz.GLB))
	want(t, "a frame replaced since the listing", play(t, l, 700, 701), "[700-frame.glb cannot be read: it changed while being read 701]")
	want(t, "asking again", play(t, l, 700, 701), "[700:replaced 701]")
	state, err := l.StateAt(t.Context(), defaults, 1000.5)
	check(t, err)
	want(t, "state", describe(t, backend.Frame{Time: 1000.5, Message: state}, nil), "1000.5:replaced")
}

func TestABucketThatRefusesSaysSoAndHidesNoOtherLog(t *testing.T) {
	s, dir := newFakeS3(t), t.TempDir()
	s.upload("a", poseRun(2, promptRemoteFiles+50)...)
	writeLog(t, dir+"/local", xviz.JSON, poseAt(1))
	b := s.serve("s3://logs")
	check(t, b.AddDirectory(dir))
	l := open(t, b, "a")

	s.intercept.Store(new(func(w http.ResponseWriter, _ *http.Request) bool {
		w.WriteHeader(http.StatusForbidden)
		fmt.Fprint(w, "<Error><Code>ExpiredKey</Code><Message>no</Message></Error>")
		return true
	}))
	wantError(t, errors.New(play(t, l, 50, 50)[0]), "50-frame.glb cannot be read: ExpiredKey")
	entries, err := b.List(t.Context())
	wantError(t, err, "cannot list s3://logs: ExpiredKey")
	want(t, "logs still listed", len(entries), 1)
	_, err = b.Open(t.Context(), "other")
	wantError(t, err, "ExpiredKey")
	want(t, "a local log", playAll(t, open(t, b, "local")), "[1]")

	s.intercept.Store(nil)
	want(t, "once it answers again", play(t, l, 50, 50), "[50]")
	_, err = s.serve("s3://absent").List(t.Context())
	wantError(t, err, "NoSuchBucket")
}
