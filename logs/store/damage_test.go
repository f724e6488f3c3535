package store_test

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/internal/salvage"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// contentsOf reads a recording in every way, as lines. It stops at the first error.
func contentsOf(ctx context.Context, dir string) (lines []string, _ error) {
	s, err := store.Open(dir, store.Options{})
	if err != nil {
		return nil, err
	}
	defer s.Close()
	r, err := s.Open(ctx, "run")
	if err != nil {
		return nil, err
	}
	session, err := r.Session(ctx)
	if err != nil {
		return nil, err
	}
	add := func(value any) {
		text, _ := json.Marshal(value)
		lines = append(lines, string(text))
	}
	add(session)
	for _, binding := range session.ConfigBindings {
		config, err := r.Config(ctx, binding.Identifier)
		if salvage.Tolerate(ctx, err) != nil {
			return lines, err
		}
		add(config)
	}
	channels, end := []uint32{1, 2, 3, 4, 5, 6, 7, 8, 9}, session.TimeRange.End
	for from := epoch; from <= end; from += 20 * second {
		for c, err := range r.Samples(ctx, channels, rta.TimeRange{Start: from, End: from + 20*second - 1}) {
			if err != nil {
				return lines, err
			}
			lines = append(lines, fmt.Sprint("samples ", c.Channel, c.Times[0], c.Times[c.Len()-1], c.Times[c.Len()/2], crc32.ChecksumIEEE(c.Data)))
		}
		latest, err := r.Latest(ctx, channels, from+second, 2)
		if err != nil {
			return lines, err
		}
		add(latest)
		for e, err := range r.Events(ctx, rta.TimeRange{Start: from, End: from + 20*second - 1}) {
			if err != nil {
				return lines, err
			}
			add(e)
		}
	}
	var extremes []sample
	for c, err := range r.(rta.Summarizer).Extremes(ctx, channels[:1], rta.AllTime(), 10*second) {
		if err != nil {
			return lines, err
		}
		extremes = append(extremes, samplesIn(c)...)
	}
	return append(lines, fmt.Sprint(bucketExtremes(extremes, 10*second))), nil
}

// recordEverything leaves a file with rows in every table, of which the index has several pages.
func recordEverything(t *testing.T) (path string) {
	dir := t.TempDir()
	w := appendTo(t, openStore(t, dir, store.Options{}), "run")
	var change store.Change
	series := make([]store.Series, 8)
	for k := range 20_000 {
		at := epoch + int64(k)*10*millisecond + int64(k*k%3)*millisecond
		for i := range series {
			series[i].Name, series[i].Times = fmt.Sprint("v", i), append(series[i].Times, at)
			series[i].Numbers = append(series[i].Numbers, float64(k/(100+i)%50))
		}
		if k%150 == 0 {
			change.Events = append(change.Events, rta.Event{Time: at, Text: fmt.Sprint("event ", k), Values: []float64{1}})
			change.Laps = append(change.Laps, rta.Lap{Number: k, Start: at})
		}
	}
	check(t, recorderOf(t, w).Write(series, change))
	for i, gear := range []string{"N", "1", "2"} {
		check(t, recorderOf(t, w).Write([]store.Series{{Field: store.Field{Name: "gear"}, Times: []int64{epoch + int64(i)}, Texts: []string{gear}}}, store.Change{}))
	}
	path = filepath.Join(t.TempDir(), filepath.Base(onlyFile(t, dir)))
	_, err := openSQL(t, dir).Exec(`VACUUM INTO ?`, path)
	check(t, err)
	return path
}

var flips = flag.Int("flips", 300, "how many bits to flip, one at a time")

func TestAFlippedBitNeverChangesAReadSilently(t *testing.T) {
	t.Parallel()
	path := recordEverything(t)
	whole, err := os.ReadFile(path)
	check(t, err)
	want, err := contentsOf(ctx, filepath.Dir(path))
	check(t, err)
	if report, err := store.Check(ctx, path); err != nil || len(report.Faults) > 0 || report.Samples != 160_003 || report.Events != 134 {
		t.Fatalf("the sound file gives %d samples, %d events, %v and %v", report.Samples, report.Events, report.Faults, err)
	}
	random, noticed, salvaged := rand.New(rand.NewPCG(1, 2)), 0, 0
	for flip := range *flips {
		at := random.IntN(len(whole))
		if flip%3 == 0 {
			at -= at % 4096 / 24 * 24 // A page's header decides which rows there are.
		}
		for flip%3 != 0 && whole[at] == 0 {
			at = random.IntN(len(whole))
		}
		dir, broken := t.TempDir(), slices.Clone(whole)
		broken[at] ^= 1 << random.IntN(8)
		copied := filepath.Join(dir, filepath.Base(path))
		check(t, os.WriteFile(copied, broken, 0o600))
		got, err := contentsOf(ctx, dir)
		if err == nil && !slices.Equal(got, want) {
			t.Fatalf("byte %d as %#x changes what is read", at, broken[at])
		} else if err == nil {
			continue
		}
		noticed++
		if report, _ := store.Check(ctx, copied); len(report.Faults) == 0 || errors.Is(err, rta.ErrNotFound) {
			t.Errorf("byte %d as %#x gives %v, and Check finds %v", at, broken[at], err, report.Faults)
		}
		told := false
		got, err = contentsOf(salvage.With(ctx, func(error) { told = true }), dir)
		if err == nil && told && len(got) > len(want)/2 {
			salvaged++
		}
		for _, line := range got {
			// The gear's line joins several writes, of which one may be lost.
			if strings.HasPrefix(line, "samples") && !strings.HasPrefix(line, "samples 9") && !slices.Contains(want, line) {
				t.Fatalf("byte %d as %#x makes up %s", at, broken[at], line)
			}
		}
	}
	if t.Logf("%d flips were noticed, and most of the recording was salvaged after %d", noticed, salvaged); noticed < *flips/3 || salvaged < noticed*3/4 {
		t.Fail()
	}
}

func TestALapCostsTheSameHoweverManyThereAre(t *testing.T) {
	dir := t.TempDir()
	s := openStore(t, dir, store.Options{})
	laps := make([]rta.Lap, 100_010)
	for i := range laps {
		laps[i] = rta.Lap{Number: i, Start: epoch + int64(i)*second}
	}
	record(t, s, "run", store.Change{Laps: laps[:100_000]})
	w, elsewhere := appendTo(t, s, "run"), read(t, openStore(t, dir, store.Options{}), "run")
	before, held := w.Info().Bytes, sessionOf(t, elsewhere).Laps
	for i := range laps[100_000:] {
		check(t, w.Write(store.Change{Laps: laps[100_000+i:][:1]}))
	}
	if perLap := (w.Info().Bytes - before) / 10; perLap > 32<<10 {
		t.Errorf("a lap writes %d bytes", perLap)
	}
	laps[5].Type = "inLap"
	check(t, w.Write(store.Change{Laps: laps[5:6]}))
	if !slices.Equal(sessionOf(t, elsewhere).Laps, laps) || !slices.Equal(w.Info().Session.Laps, laps) || held[5].Type != "" {
		t.Error("the laps read wrongly, or an earlier list of them has changed")
	}
}
