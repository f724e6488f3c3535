// Package salvage lets a read go on past damage, for a caller who will report what it lacks.
package salvage

import (
	"context"
	"sync"
)

type reportKey struct{}

// With returns a context under which readers pass over what is damaged. Report is
// told of each fault once, from one goroutine at a time.
func With(ctx context.Context, report func(error)) context.Context {
	var mu sync.Mutex
	told := map[string]bool{}
	return context.WithValue(ctx, reportKey{}, func(fault error) {
		mu.Lock()
		defer mu.Unlock()
		if !told[fault.Error()] {
			told[fault.Error()] = true
			report(fault)
		}
	})
}

// Tolerate reports a fault and returns nil, if the context allows. Otherwise it returns the fault.
func Tolerate(ctx context.Context, fault error) error {
	if report, ok := ctx.Value(reportKey{}).(func(error)); ok && fault != nil && ctx.Err() == nil {
		report(fault)
		return nil
	}
	return fault
}
