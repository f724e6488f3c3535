package rtarecord_test

import (
	"context"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/inputs/rtarecord"
	"github.com/xvizd/xvizd/server/internal/telemetry/combine"
	. "github.com/xvizd/xvizd/server/internal/testkit/rtatest" //nolint:revive // shared test helpers
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// record copies from some sources, over RTA, until it is stopped.
func record(t testing.TB, into *store.Store, storeID string, others rta.Source, from ...rta.Source) (stop func()) {
	options := rtarecord.Options{Origin: "there", Others: others, Store: into, StoreID: storeID, Logger: Quiet}
	for _, source := range from {
		options.Services = append(options.Services, Dial(t, Serve(t, source), ""))
	}
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { rtarecord.Run(ctx, options) })
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

var nothing = combine.Sources()

func awaitCopy(t *testing.T, s *store.Store, identity string, state rta.State, want Values) {
	t.Helper()
	Eventually(t, "the copy of "+identity, func() bool {
		info, err := s.Stat(identity)
		return err == nil && info.Session.State == state && (state.Finished() || Read(Open(t, s, identity)).Distinct().Equal(want))
	})
	Read(Open(t, s, identity)).Distinct().Want(t, want)
}

func TestACopyIsWholeAcrossARestart(t *testing.T) {
	t.Parallel()
	there, here := NewStore(t), NewStore(t)
	NewRun(there, "old").Count("v", 0, 9).Set(rta.Closed)
	NewRun(there, "child").Count("c", 0, 0).Set(rta.Closed)
	run := NewRun(there, "run").Count("v", 0, 99).Count("slow", 0, 0).Note(1, "a").Edit(func(s *rta.Session) { s.Children = []string{"child"} })
	stop := record(t, here, "here", nothing, there)
	awaitCopy(t, here, "run", rta.Open, Values{"v": Counting(0, 99), "slow": {0}})
	run.Count("v", 100, 109).Count("new", 50, 109).Note(105, "b")
	awaitCopy(t, here, "run", rta.Open, Values{"v": Counting(0, 109), "slow": {0}, "new": Counting(50, 109)})
	awaitCopy(t, here, "child", rta.Closed, Values{"c": {0}})

	stop()
	Check(run.Write(store.Change{Laps: []rta.Lap{{Number: 1, Start: At(3)}}}))
	run.Count("v", 110, 199).Count("slow", 1, 9).Note(150, "c").Set(rta.Closed, "done")
	record(t, here, "here", nothing, there)
	awaitCopy(t, here, "run", rta.Closed, Values{"v": Counting(0, 199), "slow": Counting(0, 9), "new": Counting(50, 109)})
	session, texts := Must(here.Stat("run")).Session, Texts(Open(t, here, "run").Events(t.Context(), rta.AllTime()))
	if len(session.Laps) != 1 || session.Details["done"] != true || texts != "abc" || len(Must(here.List())) != 2 {
		t.Errorf("the copy is %+v, with the events %q, among %d", session, texts, len(Must(here.List())))
	}
}

func TestPartsAreRecordedAsOne(t *testing.T) {
	t.Parallel()
	a, b, here := NewStore(t), NewStore(t), NewStore(t)
	first := NewRun(a, "run").Count("v", 0, 9)
	record(t, here, "here", nothing, a, b)
	awaitCopy(t, here, "run", rta.Open, Values{"v": Counting(0, 9)})
	first.Set(rta.Waiting, "handedOver")
	NewRun(b, "run").Count("v", 10, 29).Set(rta.Closed, "takenOver")
	awaitCopy(t, here, "run", rta.Closed, Values{"v": Counting(0, 29)})
}

func TestACopyReplacesAndHidesNothing(t *testing.T) {
	t.Parallel()
	there, here, others := NewStore(t), NewStore(t), NewStore(t)
	Check(NewRun(here, "mine").Count("v", 1, 1).Close())
	NewRun(others, "demo")
	for _, identity := range []string{"mine", "demo", "theirs"} {
		NewRun(there, identity).Count("v", 2, 2)
	}
	record(t, here, "here", others, there)
	awaitCopy(t, here, "theirs", rta.Open, Values{"v": {2}})
	NewRun(there, "later").Count("v", 3, 3)
	awaitCopy(t, here, "later", rta.Open, Values{"v": {3}})
	Read(Open(t, here, "mine")).Want(t, Values{"v": {1}})
	if _, err := here.Stat("demo"); err == nil {
		t.Error("it copied a session that another source has")
	}
}

func TestACopyOfACopyIsNotCopiedBack(t *testing.T) {
	t.Parallel()
	origin, a, b := NewStore(t), NewStore(t), NewStore(t)
	run := NewRun(origin, "run").Count("v", 0, 9)
	record(t, a, "a", nothing, b, origin)
	record(t, b, "b", nothing, a)
	awaitCopy(t, b, "run", rta.Open, Values{"v": Counting(0, 9)})
	run.Count("v", 10, 19).Set(rta.Closed)
	for _, s := range []*store.Store{a, b} {
		awaitCopy(t, s, "run", rta.Closed, Values{"v": Counting(0, 19)})
		Read(Open(t, s, "run")).Want(t, Values{"v": Counting(0, 19)})
	}
}

func TestAFinishedCopyTakesUpLaterNamesDetailsAndChildren(t *testing.T) {
	t.Parallel()
	there, here := NewStore(t), NewStore(t)
	run := NewRun(there, "run").Count("v", 0, 9)
	Check(run.Write(store.Change{Events: []rta.Event{{Time: At(1), Text: "a"}, {Time: At(1), Text: "a", Repeat: 1}}}))
	record(t, here, "here", nothing, there)
	awaitCopy(t, here, "run", rta.Open, Values{"v": Counting(0, 9)})
	run.Set(rta.Closed)
	awaitCopy(t, here, "run", rta.Closed, Values{"v": Counting(0, 9)})

	NewRun(there, "child").Count("c", 0, 0).Set(rta.Closed)
	run.Set(rta.Closed, "checked").Edit(func(s *rta.Session) { s.Identifier, s.Children = "Renamed", []string{"child"} })
	awaitCopy(t, here, "child", rta.Closed, Values{"c": {0}})
	Eventually(t, "the new description", func() bool {
		s := Must(here.Stat("run")).Session
		return s.Identifier == "Renamed" && s.Details["checked"] == true && len(s.Children) == 1 && s.State == rta.Closed
	})
	if texts := Texts(Open(t, here, "run").Events(t.Context(), rta.AllTime())); texts != "aa" {
		t.Errorf("the events are %q", texts)
	}
}
