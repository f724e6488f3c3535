package store_test

import (
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

func wantError(t *testing.T, what string, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("%s: got %v, want %v", what, err, want)
	}
}

func wantRamp(t *testing.T, r rta.Reader, channel uint32, count int) {
	t.Helper()
	if got := allOf(t, r, channel); !slices.Equal(got, samplesIn(ramp(channel, 0, count))) {
		t.Fatalf("channel %d has %d samples that are not the %d written", channel, len(got), count)
	}
}

func setState(state rta.State) store.Change {
	return store.Change{Session: func(s *rta.Session) { s.State = state }}
}

func record(t *testing.T, s *store.Store, identity string, change store.Change) {
	t.Helper()
	w := appendTo(t, s, identity)
	check(t, w.Write(change))
	check(t, w.Close())
}

func onlyFile(t *testing.T, dir string) string {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(dir, "*.xvrec"))
	if len(paths) != 1 {
		t.Fatalf("the recordings are %v", paths)
	}
	return paths[0]
}

func openSQL(t *testing.T, dir string) *sql.DB {
	t.Helper()
	db, err := sql.Open("sqlite", onlyFile(t, dir))
	check(t, err)
	t.Cleanup(func() { db.Close() })
	return db
}

func TestEventsAndLapsAreOrderedAndStoredOnce(t *testing.T) {
	s := newStore(t)
	var events []rta.Event
	for i := range 2500 {
		events = append(events, rta.Event{Time: int64(i / 1500), App: "ecu", DefinitionID: 7, Values: []float64{float64(i)}})
	}
	laps := []rta.Lap{{Number: 1, Start: 5}, {Number: 2, Start: 9, Type: "inLap"}}
	record(t, s, "run", store.Change{Events: events[1500:], Laps: []rta.Lap{{Number: 8, Start: 9}}})
	record(t, s, "run", store.Change{Events: events, Laps: laps})
	r := read(t, s, "run")
	if got := eventsOf(t, r, rta.AllTime()); !reflect.DeepEqual(got, events) {
		t.Errorf("got %d events unlike the %d written", len(got), len(events))
	}
	if got := eventsOf(t, r, rta.TimeRange{Start: 1, End: 1}); len(got) != 1000 {
		t.Errorf("got %d events at one time, want 1000", len(got))
	}
	if got := sessionOf(t, r).Laps; !reflect.DeepEqual(got, laps) {
		t.Errorf("the laps are %v, want %v", got, laps)
	}
}

func TestEveryIdentityHasItsOwnFileInTheFolder(t *testing.T) {
	parent := t.TempDir()
	s := openStore(t, filepath.Join(parent, "a?b#c%20 d"), store.Options{})
	identities := []string{"../up", "/root", "CON", "Run", "a/b", "a_b", "run", strings.Repeat("x", 999), "油温"}
	for i, identity := range identities {
		record(t, s, identity, columns(ramp(0, 0, i+1)))
	}
	sessions, err := s.Sessions(ctx)
	check(t, err)
	for i, identity := range identities {
		if sessions[i].Identity != identity {
			t.Errorf("session %d is %q, want %q", i, sessions[i].Identity, identity)
		}
		wantRamp(t, read(t, s, identity), 0, i+1)
	}
	if entries, _ := os.ReadDir(parent); len(entries) != 1 {
		t.Errorf("files left the folder: %v", entries)
	}
}

func TestAStagedRecordingReplacesAtCommitOnly(t *testing.T) {
	s := newStore(t)
	record(t, s, "run", columns(ramp(0, 0, 5)))
	for _, commit := range []bool{false, true} {
		w := stage(t, s, "run")
		check(t, w.Write(columns(ramp(0, 0, 3))))
		wantRamp(t, read(t, s, "run"), 0, 5)
		if commit {
			old := read(t, s, "run")
			check(t, w.Commit())
			wantRamp(t, old, 0, 5)
		}
		check(t, w.Close())
	}
	r := read(t, s, "run")
	wantRamp(t, r, 0, 3)
	if state := sessionOf(t, r).State; state != rta.Closed {
		t.Errorf("the state is %s", state)
	}
}

func TestALargeImportIsReadAndAddedToLikeAnyOther(t *testing.T) {
	s := openStore(t, t.TempDir(), store.Options{MaxFileBytes: 1 << 20})
	w, err := s.StageLarge("run")
	check(t, err)
	check(t, w.Write(columns(ramp(0, 0, 5000))))
	check(t, w.Commit())
	w = appendTo(t, s, "run")
	check(t, w.Write(columns(ramp(0, 5000, 10))))
	wantRamp(t, read(t, s, "run"), 0, 5010)
	wantError(t, "past the limit", w.Write(columns(ramp(0, 5010, 200_000))), store.ErrFull)
}

func TestACrashsLeftoversGoAmongFewFilesOrMany(t *testing.T) {
	for _, others := range []int{0, 600} {
		dir := t.TempDir()
		names := []string{"run-1.staging", "run-1.lock"}
		for i := range others {
			names = append(names, fmt.Sprint("other-", i))
		}
		for _, name := range names {
			check(t, os.WriteFile(filepath.Join(dir, name), nil, 0o600))
		}
		check(t, openStore(t, dir, store.Options{}).Close())
		_, err := os.Stat(filepath.Join(dir, names[0]))
		wantError(t, "the staging file", err, os.ErrNotExist)
	}
}

func TestWritersAreExclusiveAndBounded(t *testing.T) {
	s := openStore(t, t.TempDir(), store.Options{MaxWriters: 1})
	w := appendTo(t, s, "a")
	_, err := s.Open(ctx, "a")
	wantError(t, "before the first write", err, rta.ErrNotFound)
	check(t, w.Write(columns(ramp(0, 0, 1))))
	_, err = s.Stage("a")
	wantError(t, "a second writer", err, store.ErrBusy)
	wantError(t, "removing", s.Remove("a"), store.ErrBusy)
	_, err = s.Append("b")
	wantError(t, "a writer too many", err, store.ErrLimit)
	check(t, w.Close())
	wantError(t, "a closed writer", w.Write(store.Change{}), store.ErrClosed)
	record(t, s, "b", store.Change{})
	check(t, s.Remove("a"))
	_, err = s.Stat("a")
	wantError(t, "after removing", err, rta.ErrNotFound)
}

func noise(first, count int) rta.Column {
	c, random := rta.Column{}, rand.New(rand.NewPCG(uint64(first), 0))
	for i := first; i < first+count; i++ {
		c.Append(epoch+int64(i)*millisecond, random.Float64())
	}
	return c
}

func TestAFullDiskKeepsWhatWasAcknowledgedAndViewersGoOn(t *testing.T) {
	const size = 2000
	dir := t.TempDir()
	s := openStore(t, dir, store.Options{MaxFileBytes: 600 << 10})
	w := appendTo(t, s, "run")
	var kept []sample
	var err error
	for err == nil && len(kept) < 100*size {
		c := noise(len(kept), size)
		if err = w.Write(columns(c)); err == nil {
			kept = append(kept, samplesIn(c)...)
		}
	}
	wantError(t, "filling", err, store.ErrFull)
	r := read(t, s, "run")
	feed, unkept := follow(t, r), noise(len(kept), size)
	wantError(t, "when full", w.Write(columns(unkept)), store.ErrFull)
	if batch := next(t, feed); !reflect.DeepEqual(samplesIn(batch.Columns[0]), samplesIn(unkept)) {
		t.Error("the feed did not get what the disk refused")
	}
	if len(kept) == 0 || !slices.Equal(allOf(t, r, 0), kept) {
		t.Fatalf("the recording is not the %d samples acknowledged", len(kept))
	}
	check(t, w.Close())

	roomy := openStore(t, dir, store.Options{})
	record(t, roomy, "run", columns(unkept))
	if !slices.Equal(allOf(t, read(t, roomy, "run"), 0), append(kept, samplesIn(unkept)...)) {
		t.Error("the recording did not carry on when there was room again")
	}
}

func TestANewerFormatIsNeitherReadNorWritten(t *testing.T) {
	dir := t.TempDir()
	record(t, openStore(t, dir, store.Options{}), "run", columns(ramp(0, 0, 1)))
	_, err := openSQL(t, dir).Exec(`PRAGMA user_version = 999`)
	check(t, err)
	s := openStore(t, dir, store.Options{})
	record(t, s, "other", store.Change{})
	_, err = s.Open(ctx, "run")
	wantError(t, "reading", err, store.ErrNewerFormat)
	_, err = s.Append("run")
	wantError(t, "writing", err, store.ErrNewerFormat)
	sessions, err := s.Sessions(ctx)
	wantError(t, "listing", err, store.ErrNewerFormat)
	if len(sessions) != 2 || sessions[0].Identity != "other" || !strings.Contains(fmt.Sprint(sessions[1].Details), "newer xvizd") {
		t.Errorf("listed %v, want the other session, and this one with its cause", sessions)
	}
}

func TestADamagedBlockIsAnErrorAndNotWrongValues(t *testing.T) {
	dir := t.TempDir()
	record(t, openStore(t, dir, store.Options{}), "run", columns(noise(0, 500)))
	db := openSQL(t, dir)
	var block []byte
	check(t, db.QueryRow(`SELECT block FROM blocks WHERE id = 1`).Scan(&block))
	block[len(block)/2]++
	_, err := db.Exec(`UPDATE blocks SET block = ? WHERE id = 1`, block)
	check(t, err)
	_, err = read(t, openStore(t, dir, store.Options{}), "run").Latest(ctx, []uint32{0}, epoch+second, 1)
	if err == nil || !strings.Contains(err.Error(), "wrong checksum") {
		t.Errorf("got %v", err)
	}
}

func TestExtremesOfALongRangeComeFromSummaries(t *testing.T) {
	dir := t.TempDir()
	record(t, openStore(t, dir, store.Options{}), "run", columns(noise(1, 200_000)))
	// With the samples gone, only summaries can answer.
	_, err := openSQL(t, dir).Exec(`DELETE FROM blocks WHERE id IN (SELECT block FROM chunks)`)
	check(t, err)
	r := read(t, openStore(t, dir, store.Options{}), "run").(rta.Summarizer)
	got := gather(t, r.Extremes(ctx, []uint32{0}, rta.TimeRange{Start: epoch + 1, End: epoch + 200*second}, 2*second))[0]
	if !reflect.DeepEqual(bucketExtremes(got, 2*second), bucketExtremes(samplesIn(noise(1, 200_000)), 2*second)) {
		t.Error("wrong extremes")
	}
}
