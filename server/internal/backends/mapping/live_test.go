package mapping

import (
	"context"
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

func TestALateJoinerGetsHistoryThenTheEdgeWithNoGapOrRepeat(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		r.change(store.Change{Events: []rta.Event{{Time: 1000 * second, Text: "start"}}})
		r.push(signal("v", 1000*second, 100*milli, 301, func(s float64) float64 { return rta.Seconds(1000*second + rta.Nanos(s)) }))
		options := withMode(backend.All, 20)
		options.History = 2
		v := r.watch(options)
		r.run("v", 1030*second, 21)
		all, _ := v.syncView(t)
		wantEveryTenth(t, readings(all, "/telemetry/v"), 1028*second, 41)
		if rows := lastTable(all[:1], eventsStream); len(rows) != 1 || all[0].Updates[0].Timestamp != 1028 {
			t.Errorf("the first update is %s", asJSON(all[0]))
		}
	})
}

func TestLiveFramesEqualThoseOfTheLog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		series, _ := circling(1)
		part := func(from, to int) (parts []store.Series) {
			for _, s := range series {
				parts = append(parts, numbers(s.Name, s.Times[from:to], s.Numbers[from:to]...))
			}
			return parts
		}
		r.push(part(0, 200)...)
		v := r.watch(backend.DefaultOptions())
		for i := 200; i < 260; i += 6 {
			r.push(part(i, i+6)...)
		}
		all, _ := v.syncView(t)
		reader := must(r.store.Open(t.Context(), "rig"))
		defer reader.Close()
		live, logged := ordinary(all), ordinary(updates(t, look(reader, backend.DefaultOptions()), 9.9, forever))
		if len(live) != len(logged) {
			t.Fatalf("%d frames live, and %d in the log", len(live), len(logged))
		}
		for i := range live {
			if got, want := asJSON(&xviz.StateUpdate{Updates: live[i : i+1]}), asJSON(&xviz.StateUpdate{Updates: logged[i : i+1]}); got != want {
				t.Fatalf("frame %d:\n got %s\nwant %s", i, got, want)
			}
		}
	})
}

func TestEveryLoneSampleShowsWithoutWaitingForAnother(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		v := r.watch(backend.DefaultOptions())
		for i, time := range []int64{1000*second + 13*milli, 1000*second + 14*milli, 1001 * second, 1040 * second} {
			r.push(numbers("v", []int64{time}, float64(i)))
			all, _ := v.syncView(t)
			if got := lastOf(t, readings(all, "/telemetry/v")); got.value != float64(i) {
				t.Fatalf("after sample %d the view shows %v", i, got)
			}
		}
	})
}

func TestNewChannelsAreAnnouncedTogetherAndLoseNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		r.run("a", 0, 1)
		v := r.watch(withMode(backend.All, 20))
		for i, name := range []string{"b", "c", "d", "e"} {
			r.run(name, int64(i+1)*100*milli, 1)
		}
		r.push(store.Series{Field: store.Field{Name: "gear"}, Times: []int64{400 * milli}, Texts: []string{"N"}})
		time.Sleep(2 * time.Second)
		r.push(store.Series{Field: store.Field{Name: "gear"}, Times: []int64{500 * milli}, Texts: []string{"first"}})
		all, metadata := v.syncView(t)
		if len(metadata) != 2 {
			t.Errorf("metadata came %d times", len(metadata))
		}
		wantEveryTenth(t, readings(all, "/telemetry/b"), 100*milli, 1)
		if got := readings(all, "/telemetry/gear"); !slices.Equal(got, []reading{{0.4, "N"}, {0.5, "first"}}) {
			t.Errorf("gear is %v", got)
		}
	})
}

func TestLateSamplesComeOnceAndNeverReplaceNewerOnes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		every, latest := r.watch(withMode(backend.All, 20)), r.watch(backend.DefaultOptions())
		r.run("v", 1000*second, 20)
		for range 2 {
			r.push(numbers("v", []int64{1000*second + 50*milli}, -1))
			every.syncView(t)
		}
		all, _ := every.syncView(t)
		if got := readings(all, "/telemetry/v"); len(got) != 21 || !slices.Contains(got, reading{1000.05, -1.0}) {
			t.Errorf("all gives %v", got)
		}
		if all, _ = latest.syncView(t); lastOf(t, readings(all, "/telemetry/v")).value != 1001.9 {
			t.Errorf("last gives %v", lastOf(t, readings(all, "/telemetry/v")))
		}
	})
}

func TestOneWildTimestampNeitherFreezesNorBlanksTheView(t *testing.T) {
	const start = 1000 * second
	for name, wild := range map[string]int64{
		"20 s ahead": start + 22*second, "5 minutes ahead": start + 300*second, "a year ahead": start + 31e6*second,
		"next century": 4e18, "long ago": -1e9 * second,
	} {
		for _, before := range []int{0, 20} {
			if before == 0 && wild != 4e18 && wild > 0 {
				continue
			}
			t.Run(name, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					r := newRig(t)
					early := r.watch(backend.DefaultOptions())
					r.run("v", start, before)
					r.push(numbers("v", []int64{wild}, -1))
					late := r.watch(backend.DefaultOptions())
					r.run("v", start+2*second, 20)
					for _, v := range []*viewer{early, late} {
						all, _ := v.syncView(t)
						if got := lastOf(t, readings(all, "/telemetry/v")); got != (reading{1003.9, 1003.9}) || len(all) > 100 {
							t.Errorf("after %d updates the view shows %v", len(all), got)
						}
					}
				})
			})
		}
	}
}

func TestAWildFirstSampleIsDisownedByThoseThatFollow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		v := r.watch(backend.DefaultOptions())
		r.push(numbers("v", []int64{31e6 * second}, -1))
		time.Sleep(time.Second)
		r.run("v", 1000*second, 20)
		v.Lock()
		defer v.Unlock()
		last := lastOf(t, v.messages).(*xviz.StateUpdate)
		if got := readings([]*xviz.StateUpdate{last}, "/telemetry/v"); !slices.Equal(got, []reading{{1001.9, 1001.9}}) {
			t.Errorf("the view shows %v", got)
		}
	})
}

func TestASourceThatReallyJumpsIsFollowed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		v := r.watch(withMode(backend.All, 20))
		r.run("v", 0, 5)
		r.run("v", 86400*second, 5)
		all, _ := v.syncView(t)
		if got := readings(all, "/telemetry/v"); len(got) != 10 || len(all) > 30 {
			t.Errorf("%d updates hold %v", len(all), got)
		}
	})
}

func TestTheEndOfASessionFlushesItsDataAndIsAnnounced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		v := r.watch(withMode(backend.All, 0.1))
		r.run("v", second, 5)
		r.change(store.Change{
			Laps:    []rta.Lap{{Number: 1, Start: second}},
			Session: func(s *rta.Session) { s.State = rta.Closed },
		})
		all, metadata := v.syncView(t)
		wantEveryTenth(t, readings(all, "/telemetry/v"), second, 5)
		if first, last := streamNames(metadata[0]), streamNames(lastOf(t, metadata)); !slices.Contains(first, eventsStream) || !slices.Contains(last, eventsStream) {
			t.Errorf("the tables should stay declared, but the streams are %v and then %v", first, last)
		}
		if state := lastOf(t, metadata).LogInfo.Extra["state"]; state != "closed" || !v.ended || len(lastTable(all, lapsStream)) != 1 {
			t.Errorf("state %v, ended %v, laps %v", state, v.ended, lastTable(all, lapsStream))
		}
	})
}

// lossy is a reader whose feed drops nine batches in ten.
type lossy struct {
	rta.Reader
	rta.Feed
}

func (l *lossy) Close() error { return l.Feed.Close() }

func (l *lossy) Follow(ctx context.Context) (_ rta.Feed, err error) {
	l.Feed, err = l.Reader.(rta.Follower).Follow(ctx)
	return l, err
}

func (l *lossy) Next(ctx context.Context) (batch rta.Batch, err error) {
	for i := 0; i < 10 && err == nil; i++ {
		batch, err = l.Feed.Next(ctx)
	}
	batch.Missed = true
	return batch, err
}

func TestWhatAFeedDropsIsReadFromTheStore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		v := r.watchThrough(withMode(backend.All, 20), func(reader rta.Reader) rta.Reader { return &lossy{Reader: reader} })
		r.run("v", 1000*second, 50)
		all, _ := v.syncView(t)
		wantEveryTenth(t, readings(all, "/telemetry/v"), 1000*second, 50)
	})
}

// overtaken is a reader whose source writes again just before the first read.
type overtaken struct {
	rta.Reader
	rta.Follower
	write func()
}

func (o overtaken) Latest(ctx context.Context, channels []uint32, at int64, count int) ([]rta.Column, error) {
	o.write()
	return o.Reader.Latest(ctx, channels, at, count)
}

func TestATextThatComesWhileJoiningIsNotReadWithTheOldDictionary(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		gear := func(time int64, text string) []store.Series {
			return []store.Series{{Field: store.Field{Name: "gear"}, Times: []int64{time}, Texts: []string{text}}}
		}
		r.push(gear(second, "N")...)
		write := sync.OnceFunc(func() { check(t, r.recorder.Write(gear(2*second, "first"), store.Change{})) })
		v := r.watchThrough(withMode(backend.All, 20), func(reader rta.Reader) rta.Reader {
			return overtaken{reader, reader.(rta.Follower), write}
		})
		all, _ := v.syncView(t)
		if got := readings(all, "/telemetry/gear"); !slices.Equal(got, []reading{{1, "N"}, {2, "first"}}) {
			t.Errorf("gear is %v", got)
		}
	})
}
