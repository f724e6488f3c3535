package wire

import "context"

// ViaHeader lists, with commas between, the servers that a request has passed
// through. It is not part of the API: it lets servers that read each other
// recognise their own requests.
const ViaHeader = "Xvizd-Via"

type viaKey struct{}

// WithVia returns a context for the work done on behalf of a request whose
// [ViaHeader] is via.
func WithVia(ctx context.Context, via string) context.Context {
	return context.WithValue(ctx, viaKey{}, via)
}

// Via returns what [WithVia] was given, or nothing.
func Via(ctx context.Context) string {
	via, _ := ctx.Value(viaKey{}).(string)
	return via
}
