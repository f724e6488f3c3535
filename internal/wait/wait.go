// Package wait pauses and wakes goroutines.
package wait

import (
	"context"
	"time"
)

// Signal wakes the goroutine that waits on a channel with room for one. It never blocks.
func Signal(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}

// Sleep pauses for d, unless ctx ends first.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
