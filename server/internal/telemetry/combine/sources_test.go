package combine_test

import (
	"errors"
	"testing"
	"testing/synctest"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/telemetry/combine"
	. "github.com/xvizd/xvizd/server/internal/testkit/rtatest" //nolint:revive // shared test helpers
)

func TestTheFirstSourceToHaveAnIdentityServesIt(t *testing.T) {
	a, b := NewStore(t), NewStore(t)
	NewRun(a, "both").Count("v", 1, 1)
	NewRun(b, "both").Count("v", 2, 2)
	NewRun(b, "second").Count("v", 3, 3)
	all := combine.Sources(a, b)
	if sessions := Must(all.Sessions(t.Context())); len(sessions) != 2 || sessions[0].TimeRange.End != At(1) {
		t.Errorf("it lists %+v", sessions)
	}
	Read(Open(t, all, "both")).Want(t, Values{"v": {1}})
	Read(Open(t, all, "second")).Want(t, Values{"v": {3}})
	if _, err := all.Open(t.Context(), "neither"); !errors.Is(err, rta.ErrNotFound) {
		t.Error(err)
	}
}

func TestASourceThatFailsOrHangsHidesNoOther(t *testing.T) {
	for name, unite := range map[string]func(...rta.Source) rta.Source{"sources": combine.Sources, "parts": combine.Parts} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				good, failing := NewStore(t), &mortal{}
				failing.down.Store(true)
				NewRun(good, "run").Count("v", 1, 2)
				all := unite(hung{}, failing, good)
				if sessions, err := all.Sessions(t.Context()); len(sessions) != 1 || !errors.Is(err, errDown) {
					t.Errorf("it lists %v, %v", sessions, err)
				}
				Read(Open(t, all, "run")).Want(t, Values{"v": {1, 2}})
				if _, err := unite(failing, good).Open(t.Context(), "other"); errors.Is(err, rta.ErrNotFound) || !errors.Is(err, errDown) {
					t.Errorf("a session that the failed source may have gives %v", err)
				}
			})
		})
	}
}

func TestProgressReadsWhatEachChannelLacks(t *testing.T) {
	s := NewStore(t)
	NewRun(s, "run").Count("current", 0, 29).Count("lagging", 0, 29).Count("further", 0, 29).Count("silent", 0, 29)
	reader := Open(t, s, "run")
	names, progress := Names(reader, Must(reader.Session(t.Context()))), combine.NewProgress(At(3))
	var ids []uint32
	for id, name := range names {
		if newest, ok := map[string]int{"current": 20, "lagging": 10, "further": 5}[name]; ok {
			progress.Note(rta.Column{Channel: id, Times: []int64{At(newest)}})
		}
		ids = append(ids, id)
	}
	got := Values{}
	for column, err := range progress.Unseen(t.Context(), reader, ids, At(28)) {
		got[names[column.Channel]] = Must(column, err).AppendRaw(got[names[column.Channel]])
	}
	got.Want(t, Values{"current": Counting(18, 28), "lagging": Counting(11, 28), "further": Counting(6, 28), "silent": Counting(3, 28)})
}
