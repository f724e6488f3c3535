package store_test

import (
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// The folders in testdata are what past releases wrote. Never change one: add
// another when the format's version rises.
var addFixture = flag.Bool("add-fixture", false, "write testdata/format-N for the current version, if it is missing")

const fixtureSamples = 5000

var (
	fixtureTypes  = []rta.SampleType{rta.F64, rta.F32, rta.U8, rta.S8, rta.U16, rta.S16, rta.U32, rta.S32}
	fixtureEvents = []rta.Event{{Time: epoch, App: "ecu", DefinitionID: 3, Values: []float64{1.5, -2}}, {Time: epoch + second, Text: "pit in"}}
	fixtureLaps   = []rta.Lap{{Number: 1, Start: epoch, Type: "outLap"}}
)

// fixtureColumn has regular times in channel 100, and uneven ones after it.
func fixtureColumn(i int) rta.Column {
	c, count := rta.Column{Channel: uint32(100 + i), Type: fixtureTypes[i]}, 50
	if i == 0 {
		count = fixtureSamples
	}
	for k := range count {
		v := float64(k * 37 % 101)
		if i == 0 {
			// Short decimals with repeats and an exception, then what only LZ4 can shrink.
			if v = float64(k/2*37%101-50) / 100; k == 7 || k > count/2 {
				v *= math.Pi
			}
		}
		c.Append(epoch+int64(k)*millisecond+int64(i*k*k), v)
	}
	return c
}

// writeFixture leaves chunks, summaries and an abridged configuration, and then
// what a killed server does: a journal, in a write-ahead log.
func writeFixture(t *testing.T, dir string) {
	scratch := t.TempDir()
	s := openStore(t, scratch, store.Options{})
	gear := func(time int64, text string) store.Series {
		return store.Series{Field: store.Field{Name: "gear"}, Times: []int64{time}, Texts: []string{text}}
	}
	change := store.Change{Events: fixtureEvents, Laps: fixtureLaps, Notes: map[string]string{"from": "test"}}
	change.Session = func(s *rta.Session) { s.Details["driver"] = "simulated" }
	for i := range fixtureTypes {
		change.Columns = append(change.Columns, fixtureColumn(i))
	}
	oil := store.Series{Field: store.Field{Name: "oil", Unit: "°C"}, Times: []int64{1, 2}, Numbers: []float64{90.5, 0}}
	w := appendTo(t, s, "Rig 2/run")
	check(t, recorderOf(t, w).Write([]store.Series{oil, gear(1, "N")}, change))
	check(t, recorderOf(t, w).Write([]store.Series{gear(2, "R")}, store.Change{}))
	check(t, w.Close())
	check(t, recorderOf(t, appendTo(t, s, "Rig 2/run")).Write([]store.Series{numbers("oil", []int64{2, 3}, 91, 92)}, store.Change{}))
	check(t, os.MkdirAll(dir, 0o755))
	for _, path := range []string{onlyFile(t, scratch), onlyFile(t, scratch) + "-wal"} {
		data, err := os.ReadFile(path)
		check(t, err)
		check(t, os.WriteFile(filepath.Join(dir, filepath.Base(path)), data, 0o644))
	}
}

func TestTheCurrentFormatHasAFixture(t *testing.T) {
	dir, version := t.TempDir(), 0
	record(t, openStore(t, dir, store.Options{}), "run", store.Change{})
	check(t, openSQL(t, dir).QueryRow(`PRAGMA user_version`).Scan(&version))
	fixture := filepath.Join("testdata", fmt.Sprint("format-", version))
	if _, err := os.Stat(fixture); err != nil && *addFixture {
		writeFixture(t, fixture)
	} else if err != nil {
		t.Fatalf("%v: run this test with -add-fixture, and commit the folder", err)
	}
}

func TestEveryPastFormatIsReadAndCarriedOn(t *testing.T) {
	fixtures, _ := filepath.Glob(filepath.Join("testdata", "format-*"))
	if len(fixtures) == 0 {
		t.Fatal("there is no fixture")
	}
	for _, fixture := range fixtures {
		t.Run(filepath.Base(fixture), func(t *testing.T) {
			dir := t.TempDir()
			check(t, os.CopyFS(dir, os.DirFS(fixture)))
			s := openStore(t, dir, store.Options{})
			infos, err := s.List()
			if err != nil || len(infos) != 1 {
				t.Fatalf("listed %v, with the error %v", infos, err)
			}
			if got := infos[0].Session; got.Identity != "Rig 2/run" || got.State != rta.Open || got.Details["driver"] != "simulated" ||
				!reflect.DeepEqual(got.Laps, fixtureLaps) || infos[0].Notes["from"] != "test" ||
				*got.TimeRange != (rta.TimeRange{Start: 1, End: epoch + (fixtureSamples-1)*millisecond}) {
				t.Errorf("the recording is %+v", infos[0])
			}
			r := read(t, s, "Rig 2/run")
			wantValues(t, r, "oil", "1=90.5°C 2=91°C 3=92°C")
			wantValues(t, r, "gear", "1=N 2=R")
			checkFixtureColumns(t, r)
			check(t, recorderOf(t, appendTo(t, s, "Rig 2/run")).Write([]store.Series{
				numbers("oil", []int64{4}, 93), {Field: store.Field{Name: "gear"}, Times: []int64{3, 4}, Texts: []string{"1", "N"}},
			}, store.Change{}))
			wantValues(t, r, "oil", "1=90.5°C 2=91°C 3=92°C 4=93°C")
			wantValues(t, r, "gear", "1=N 2=R 3=1 4=N")
			check(t, s.Close())
			r = read(t, openStore(t, dir, store.Options{}), "Rig 2/run")
			checkFixtureColumns(t, r)
			wantValues(t, r, "oil", "1=90.5°C 2=91°C 3=92°C 4=93°C")
			if report, err := store.Check(ctx, onlyFile(t, dir)); err != nil || len(report.Faults) > 0 || !reflect.DeepEqual(report.Session.Laps, fixtureLaps) {
				t.Errorf("carried on, it is %+v, with the error %v", report, err)
			}
		})
	}
}

func checkFixtureColumns(t *testing.T, r rta.Reader) {
	for i, sampleType := range fixtureTypes {
		if want := fixtureColumn(i); !slices.Equal(allOf(t, r, want.Channel), samplesIn(want)) {
			t.Errorf("the %s channel reads wrongly", sampleType)
		}
	}
	extremes := gather(t, r.(rta.Summarizer).Extremes(ctx, []uint32{100}, rta.AllTime(), second))[100]
	if len(extremes) > 100 || !reflect.DeepEqual(bucketExtremes(extremes, second), bucketExtremes(samplesIn(fixtureColumn(0)), second)) {
		t.Errorf("the summaries read wrongly, as %d samples", len(extremes))
	}
	if got := eventsOf(t, r, rta.AllTime()); !reflect.DeepEqual(got, fixtureEvents) {
		t.Errorf("the events are %v", got)
	}
}
