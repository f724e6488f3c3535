// Package access decides who may reach the server, and with what rights.
package access

import (
	"context"
	"slices"

	"github.com/xvizd/xvizd/server/backend"
)

// Rights holds the globs of the log names that a request may use.
type Rights struct {
	Read, Ingest []string
}

type rightsKey struct{}

// WithRights returns a context that is limited to the rights.
func WithRights(ctx context.Context, rights Rights) context.Context {
	return context.WithValue(ctx, rightsKey{}, rights)
}

// MayRead reports whether the request that ctx came from may read the named log.
func MayRead(ctx context.Context, name string) bool {
	rights, limited := ctx.Value(rightsKey{}).(Rights)
	return !limited || anyMatch(rights.Read, name)
}

// MayIngest reports whether the request that ctx came from may write the named log.
func MayIngest(ctx context.Context, name string) bool {
	rights, limited := ctx.Value(rightsKey{}).(Rights)
	return !limited || anyMatch(rights.Ingest, name)
}

// MayReadAll reports whether the request that ctx came from may read every log,
// and so see what is said of the server as a whole.
func MayReadAll(ctx context.Context) bool {
	rights, limited := ctx.Value(rightsKey{}).(Rights)
	return !limited || slices.Contains(rights.Read, "*")
}

func anyMatch(globs []string, name string) bool {
	return slices.ContainsFunc(globs, func(glob string) bool { return backend.Match(glob, name) })
}
