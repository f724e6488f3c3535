package ingest

import (
	"context"
	"fmt"
	"time"

	"github.com/xvizd/xvizd/server/internal/inputs/ingest/lines"
)

// Payload is a number, text or JSON that a broker delivered.
type Payload struct {
	// Topic names it in errors.
	Topic        string
	Log, Channel string
	Data         []byte
	TimeUnit     lines.TimeUnit
	// Received is the time of samples that have none.
	Received time.Time
}

// Receipt says what became of a [Payload], as an answer does of a body.
type Receipt struct {
	// Status is 200 once it is on disk.
	Status   int
	Warnings []string
}

// Deliver records payloads in order, in as few commits as it can, and counts and logs
// those that are refused. It waits for memory until ctx ends.
func (s *Service) Deliver(ctx context.Context, payloads []Payload) []Receipt {
	bodies := make([]body, len(payloads))
	for i, p := range payloads {
		parse := func(parser *lines.Parser, data []byte) (*lines.Batch, error) {
			return parser.ParsePayload(p.Channel, data)
		}
		bodies[i] = body{
			destination: destination{log: p.Log, timeUnit: p.TimeUnit, parse: parse},
			pieces:      [][]byte{p.Data}, size: int64(len(p.Data)), received: p.Received, refused: checkName(ctx, p.Log),
		}
		s.receiving.used.Add(bodies[i].size)
		s.metrics.bytes.Add(float64(bodies[i].size))
	}
	receipts := make([]Receipt, len(payloads))
	for i, o := range s.submit(context.WithoutCancel(ctx), ctx, bodies)() {
		if o.err != nil {
			o.err = fmt.Errorf("the topic %.200q: %w", payloads[i].Topic, o.err)
		}
		a := s.answerTo(payloads[i].Log, o)
		receipts[i] = Receipt{a.Status, a.Warnings}
	}
	return receipts
}
