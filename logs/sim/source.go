// Package sim simulates a car on a circuit and an engine on a test bed. Every
// sample is a function of its time, so the sessions need no storage.
package sim

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/xvizd/xvizd/rta"
)

// The identities of the simulated sessions.
const (
	// Lap is a closed session of a car lapping an invented circuit.
	Lap = "demo-lap"
	// Rig is an open session of an engine test bed. Its reader is an [rta.Follower].
	Rig = "demo-rig"
)

// rigHeadStart gives the first viewer some history to look at.
const rigHeadStart = time.Minute

// New returns a source of the sessions [Lap] and [Rig]. The rig starts a minute
// before the call, and follows the wall clock from then on.
func New() rta.Source {
	return source{rig: newRig(time.Now().Add(-rigHeadStart).Truncate(time.Second))}
}

type source struct{ rig *liveReader }

// sharedLap is the same for every source, and costs nothing until it is asked for.
var sharedLap = sync.OnceValue(newLap)

func (s source) Sessions(context.Context) ([]rta.Session, error) {
	return []rta.Session{sharedLap().current(), s.rig.current()}, nil
}

func (s source) Open(_ context.Context, identity string) (rta.Reader, error) {
	switch identity {
	case Lap:
		return sharedLap(), nil
	case Rig:
		return s.rig, nil
	}
	return nil, fmt.Errorf("session %q: %w", identity, rta.ErrNotFound)
}
