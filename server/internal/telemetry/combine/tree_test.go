package combine_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/telemetry/combine"
	. "github.com/xvizd/xvizd/server/internal/testkit/rtatest" //nolint:revive // shared test helpers
)

// relative records a closed session with one sample.
func relative(s *store.Store, identity, group, version string, value int, children ...string) Run {
	return NewRun(s, identity).Count("v", value, value).Edit(func(s *rta.Session) {
		s.State, s.Group, s.Version, s.Children = rta.Closed, group, version, children
	})
}

func tree(t *testing.T, source rta.Source, children []string) rta.Reader {
	reader := Must(combine.Tree(t.Context(), source, "root", children))
	t.Cleanup(func() { Check(reader.Close()) })
	return reader
}

func TestTheNewestOfAGroupLoads(t *testing.T) {
	for _, versions := range [][2]string{{"1.9.0", "1.10.0"}, {"2.0.0-rc.1", "2.0.0"}, {"run9", "run10"}, {"a", "b"}} {
		s := NewStore(t)
		relative(s, "root", "", "", 0, "new", "old", "always")
		relative(s, "old", "model", versions[0], 1)
		relative(s, "new", "model", versions[1], 2)
		relative(s, "always", "model", "", 3)
		Read(tree(t, s, nil)).Want(t, Values{"v": {0}, "model/v": {2}, "always/v": {3}})
	}
}

func TestChildrenNestMayBeChosenAndMayBeMissing(t *testing.T) {
	s := NewStore(t)
	source := &mortal{Source: s}
	relative(s, "root", "", "", 0, "old", "new", "lost").Note(5, "b")
	relative(s, "old", "model", "1", 1)
	relative(s, "new", "model", "2", 2, "tyres", "root")
	relative(s, "tyres", "", "", 3).Note(4, "a").Note(6, "c")

	whole := tree(t, source, nil)
	Read(whole).Want(t, Values{"v": {0}, "model/v": {2}, "tyres/v": {3}})
	session, texts := Must(whole.Session(t.Context())), Texts(whole.Events(t.Context(), rta.AllTime()))
	if session.Details[combine.DetailMissingChildren] != "lost" || session.TimeRange.Start != At(0) || session.TimeRange.End < At(3) || texts != "abc" {
		t.Errorf("the whole is %+v, with the events %q", session, texts)
	}
	if _, err := combine.Tree(t.Context(), source, "root", []string{"nobody"}); err == nil || !strings.Contains(err.Error(), "old, new, tyres") {
		t.Errorf("an unknown child gives %v", err)
	}
	if n := source.readers.Load(); n != 3 {
		t.Errorf("%d readers are open for three sessions", n)
	}
	Read(tree(t, s, []string{"old"})).Want(t, Values{"v": {0}, "model/v": {1}})
	Read(tree(t, s, []string{})).Want(t, Values{"v": {0}})
}

func TestATreeIsLiveUntilItsLastSessionEnds(t *testing.T) {
	s := NewStore(t)
	root, child := relative(s, "root", "", "", 0, "child").Set(rta.Open), NewRun(s, "child")
	viewer := Watch(t, tree(t, s, nil))
	root.Count("v", 1, 1).Set(rta.Closed)
	viewer.Until(Values{"v": {0, 1}})
	child.Count("w", 2, 3).Set(rta.Closed)
	viewer.Until(nil)
	viewer.Values.Distinct().Want(t, Values{"v": {0, 1}, "child/w": {2, 3}})
	if !slices.Equal(viewer.States, []rta.State{rta.Open, rta.Closed}) {
		t.Errorf("its states were %v", viewer.States)
	}
}
