package store_test

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

func listed(t *testing.T, s *store.Store) []store.Info {
	t.Helper()
	infos, err := s.List()
	check(t, err)
	return infos
}

// settle makes a folder look as if nothing had happened in it for an hour.
func settle(t *testing.T, dir string) {
	earlier := time.Now().Add(-time.Hour)
	check(t, os.Chtimes(dir, earlier, earlier))
}

func TestTheCatalogSparesOpeningRecordingsAndCanBeRebuilt(t *testing.T) {
	dir := t.TempDir()
	first := openStore(t, dir, store.Options{})
	for i := range 40 {
		w := stage(t, first, fmt.Sprint("run-", i))
		check(t, recorderOf(t, w).Write([]store.Series{numbers("v", []int64{1, 2e18}, 1, 2)}, store.Change{
			Laps: []rta.Lap{{Number: i, Start: 1}}, Notes: map[string]string{"n": "x"},
			Session: func(s *rta.Session) { s.Details["driver"] = "A" },
		}))
		check(t, w.Commit())
	}
	want := listed(t, first)
	catalog := filepath.Join(dir, "catalog-1.json.gz")
	packed, err := os.ReadFile(catalog)
	check(t, err)
	packed[len(packed)/2] ^= 1
	check(t, os.WriteFile(catalog, packed, 0o600))
	if got := listed(t, openStore(t, dir, store.Options{})); !reflect.DeepEqual(got, want) {
		t.Errorf("with a damaged catalog:\n got %+v\nwant %+v", got[0], want[0])
	}

	// Blank files of the same size and time would fail if they were opened.
	paths, _ := filepath.Glob(filepath.Join(dir, "*.xvrec"))
	for _, path := range paths {
		file, err := os.Stat(path)
		check(t, err)
		check(t, os.WriteFile(path, make([]byte, file.Size()), 0o600))
		check(t, os.Chtimes(path, file.ModTime(), file.ModTime()))
	}
	if got := listed(t, openStore(t, dir, store.Options{})); !reflect.DeepEqual(got, want) {
		t.Errorf("from the catalog:\n got %+v\nwant %+v", got[0], want[0])
	}
	settle(t, paths[0])
	if got, err := openStore(t, dir, store.Options{}).List(); len(got) != 39 || err == nil {
		t.Errorf("after a file changed, %d are listed, with %v", len(got), err)
	}
}

func TestAListingOfAQuietFolderSeesAnotherStoresChanges(t *testing.T) {
	dir := t.TempDir()
	lister, other := openStore(t, dir, store.Options{}), openStore(t, dir, store.Options{})
	record(t, other, "old", columns(ramp(1, 0, 5)))
	open := appendTo(t, other, "open")
	check(t, open.Write(columns(ramp(1, 0, 5))))
	ends := func() (ends []int64) {
		for _, info := range listed(t, lister) {
			ends = append(ends, info.Session.TimeRange.End)
		}
		return ends
	}
	short, long := ramp(1, 0, 5).Times[4], ramp(1, 0, 10).Times[9]
	for _, step := range []struct {
		change func()
		want   []int64
	}{
		{func() { check(t, open.Write(columns(ramp(1, 5, 5)))) }, []int64{short, long}},
		{func() { record(t, other, "old", columns(ramp(1, 5, 5))) }, []int64{long, long}},
		{func() { record(t, other, "new", columns(ramp(1, 0, 5))) }, []int64{short, long, long}},
		{func() { check(t, other.Remove("old")) }, []int64{short, long}},
	} {
		settle(t, dir)
		ends()
		if step.change(); !reflect.DeepEqual(ends(), step.want) {
			t.Errorf("the recordings end at %v, want %v", ends(), step.want)
		}
	}
}
