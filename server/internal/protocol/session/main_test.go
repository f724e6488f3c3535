package session_test

import (
	"context"
	"testing"

	"go.uber.org/goleak"

	"github.com/xvizd/xvizd/server/internal/testkit/servertest"
	"github.com/xvizd/xvizd/xviz"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func lap() *servertest.Log { return servertest.NewLog("lap", 1, 2, 3) }

func stored(name string, format xviz.Format) *servertest.Log {
	l := servertest.NewLog(name, 1, 2, 3)
	l.Stored = format
	return l
}

func rig(name string) *servertest.Log { return servertest.NewLog(name, 1).SetLive(true) }

// holdAt makes a log wait before its update at one time, until the channel is closed.
func holdAt(l *servertest.Log, at float64) chan struct{} {
	resume := make(chan struct{})
	l.Before = func(ctx context.Context, t float64) error {
		if t == at {
			select {
			case <-resume:
			case <-ctx.Done():
			}
		}
		return nil
	}
	return resume
}
