package dynamic

import (
	"testing"

	"github.com/xvizd/xvizd/rta"
)

func TestOnlyAFailedSessionIsListedWithAnError(t *testing.T) {
	for state, want := range map[rta.State]string{rta.Failed: "none", rta.Closed: "", rta.Open: ""} {
		if got := entryOf(rta.Session{State: state, Details: map[string]any{"error": "none"}}).Error; got != want {
			t.Errorf("%s: got %q, want %q", state, got, want)
		}
	}
}
