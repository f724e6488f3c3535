// Package catalog presents several backends as one, within a request's rights.
package catalog

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/access"
)

// Catalog is a backend. The first of its members to have a name serves it.
type Catalog []backend.Backend

// List returns by name the logs that the request may read.
func (c Catalog) List(ctx context.Context) ([]backend.Entry, error) {
	entries := []backend.Entry{}
	var failures []error
	for _, member := range c {
		found, err := member.List(ctx)
		failures = append(failures, err)
		entries = slices.Grow(entries, len(found))
		for _, entry := range found {
			if access.MayRead(ctx, entry.Name) {
				entry.Alternates = slices.DeleteFunc(slices.Clone(entry.Alternates), func(name string) bool {
					return !access.MayRead(ctx, name)
				})
				entries = append(entries, entry)
			}
		}
	}
	slices.SortStableFunc(entries, func(a, b backend.Entry) int { return strings.Compare(a.Name, b.Name) })
	entries = slices.CompactFunc(entries, func(a, b backend.Entry) bool { return a.Name == b.Name })
	return entries, errors.Join(failures...)
}

// Open opens a log. One that the request may not read is not found, whether it
// exists or not.
func (c Catalog) Open(ctx context.Context, name string) (backend.Log, error) {
	if !access.MayRead(ctx, name) {
		return nil, fmt.Errorf("%w for this token: %.200q", backend.ErrNotFound, name)
	}
	missing := fmt.Errorf("%w: %.200q", backend.ErrNotFound, name)
	plain := len(missing.Error())
	for _, member := range c {
		log, err := member.Open(ctx, name)
		if !errors.Is(err, backend.ErrNotFound) {
			return log, err
		}
		if len(err.Error()) > plain {
			missing = err // It says more, such as which place could not be searched.
		}
	}
	return nil, missing
}
