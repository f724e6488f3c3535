package backend_test

import (
	"testing"

	"github.com/xvizd/xvizd/server/backend"
)

func TestMatch(t *testing.T) {
	for _, c := range []struct {
		glob, name string
		want       bool
	}{
		{"*", "", true},
		{"/telemetry/*", "/telemetry/ECU/rpm", true},
		{"/telemetry/*", "/telemetry", false},
		{"*rpm", "/rpm/rpm", true},
		{"*a*b", "/a/b/a", false},
		{"/T?re", "/Türe", true},
		{"/T?re", "/Tre", false},
		{"/speed [km/h]", "/speed [km/h]", true},
		{"/[ab]", "/a", false},
	} {
		if got := backend.Match(c.glob, c.name); got != c.want {
			t.Errorf("Match(%q, %q) = %v", c.glob, c.name, got)
		}
	}
}

func TestARequestNarrowsTheSessionsFilterAndThePoseIsAlwaysKept(t *testing.T) {
	if backend.DefaultOptions().Filter() != nil {
		t.Error("the default options filter")
	}
	keep := backend.Options{Streams: []string{"/a/*"}, Requested: []string{"/a/x", "/b/x"}}.Filter()
	for name, want := range map[string]bool{"/a/x": true, "/a/y": false, "/b/x": false, backend.PoseStream: true} {
		if keep(name) != want {
			t.Errorf("keep(%q) = %v", name, !want)
		}
	}
}
