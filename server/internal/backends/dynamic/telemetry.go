package dynamic

import (
	"context"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
)

// Telemetry is what every log of this backend also is.
type Telemetry interface {
	// WithTelemetry calls use on the samples behind a session with the options. It fails
	// with a [derive.Mistake] if a formula that is not a profile's does not fit the log.
	WithTelemetry(ctx context.Context, options backend.Options, use func(rta.Reader) error) error
}

func (l *log) WithTelemetry(ctx context.Context, options backend.Options, use func(rta.Reader) error) error {
	return l.withReader(ctx, options, func(reader rta.Reader) error {
		if err := viewersOwn(mistakesOf(reader)); err != nil {
			return err
		}
		return use(reader)
	})
}
