package mapping

import (
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

// rig is an open recording. Use it in a synctest bubble.
type rig struct {
	t        *testing.T
	store    *store.Store
	recorder *store.Recorder
}

func newRig(t *testing.T) *rig {
	s := newStore(t)
	r := &rig{t, s, must(store.NewRecorder(must(s.Append("rig"))))}
	r.change(store.Change{Session: func(*rta.Session) {}})
	return r
}

func (r *rig) push(series ...store.Series) {
	check(r.t, r.recorder.Write(series, store.Change{}))
	synctest.Wait()
}

func (r *rig) change(change store.Change) {
	check(r.t, r.recorder.Write(nil, change))
	synctest.Wait()
}

// run pushes a sample every 100 ms in real time, whose value is its time in seconds.
func (r *rig) run(name string, from int64, n int) {
	for i := range int64(n) {
		time.Sleep(100 * time.Millisecond)
		r.push(numbers(name, []int64{from + i*100*milli}, rta.Seconds(from+i*100*milli)))
	}
}

type viewer struct {
	sync.Mutex
	messages []xviz.Message
	ended    bool
}

func (r *rig) watch(options backend.Options) *viewer {
	return r.watchThrough(options, func(reader rta.Reader) rta.Reader { return reader })
}

func (r *rig) watchThrough(options backend.Options, wrap func(rta.Reader) rta.Reader) *viewer {
	v, reader := &viewer{}, must(r.store.Open(r.t.Context(), "rig"))
	var running sync.WaitGroup
	r.t.Cleanup(running.Wait)
	running.Go(func() {
		defer reader.Close()
		for message, err := range newMapper().Follow(r.t.Context(), wrap(reader), options) {
			if err != nil {
				r.t.Error(err)
			}
			v.Lock()
			v.messages = append(v.messages, message)
			v.Unlock()
		}
		v.Lock()
		defer v.Unlock()
		v.ended = true
	})
	synctest.Wait()
	return v
}

// syncView lets what is due go out, and checks what must hold of any live session.
func (v *viewer) syncView(t *testing.T) (all []*xviz.StateUpdate, metadata []*xviz.Metadata) {
	t.Helper()
	time.Sleep(3 * time.Second)
	v.Lock()
	defer v.Unlock()
	playhead := -forever
	for _, message := range v.messages {
		update, ok := message.(*xviz.StateUpdate)
		if !ok {
			if metadata = append(metadata, message.(*xviz.Metadata)); metadata[len(metadata)-1].LogInfo.EndTime != nil {
				t.Error("live metadata has an end time")
			}
			continue
		}
		set := update.Updates[0]
		if set.Timestamp < playhead {
			t.Errorf("the playhead went back from %v to %v", playhead, set.Timestamp)
		}
		playhead, all = set.Timestamp, append(all, update)
		for _, series := range set.TimeSeries {
			for _, name := range series.Streams {
				if _, declared := metadata[len(metadata)-1].Streams[name]; !declared {
					t.Fatalf("%s has a value before it is declared", name)
				}
			}
		}
	}
	return all, metadata
}

func wantEveryTenth(t *testing.T, got []reading, from int64, n int) {
	t.Helper()
	var want []reading
	for i := range int64(n) {
		want = append(want, reading{rta.Seconds(from + i*100*milli), rta.Seconds(from + i*100*milli)})
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %v\nwant %v", got, want)
	}
}

func lastOf[T any](t *testing.T, all []T) T {
	t.Helper()
	if len(all) == 0 {
		t.Fatal("nothing came")
	}
	return all[len(all)-1]
}
