package check

import (
	"context"
	"errors"
	"net/url"
	"strconv"

	"github.com/xvizd/xvizd/cmd/internal/probe"
	"github.com/xvizd/xvizd/xviz"
)

// maxStrays is how many updates that belong to no request show that a server will never stop.
const maxStrays = 20

// stray reports whether the latest update came before any metadata, or after the log's end.
func (c *checker) stray() bool {
	if c.metadata == nil {
		return true
	}
	end := c.metadata.LogInfo.EndTime
	return !c.live && end != nil && c.now > *end+tolerance
}

func checkSession(ctx context.Context, options probe.Options, emit func(*Report) error) error {
	c := newChecker(withoutSecrets(options.URL))
	c.wire = true
	count, strays, refused := 0, 0, false
	err := probe.Run(ctx, options, func(m probe.Message) error {
		count++
		c.place, c.live = "message "+strconv.Itoa(count), m.Live
		if m.Prompted && count == 1 {
			c.fail("session", site{}, "the server waits for a start message, which stock loaders never send: send the metadata on connect")
		}
		if refusal, ok := c.read(m.Data).(*xviz.Error); ok {
			refused = c.metadata == nil
			c.fail("server-error", site{field: "message"}, "the server sent an error, whose text the stock viewer hides: %.500s", refusal.Message)
		}
		if m.Type == xviz.TypeStateUpdate && c.stray() {
			if strays++; strays == maxStrays {
				return errors.New("updates keep coming unasked: a live session needs metadata first, with no log_info.end_time")
			}
		}
		return nil
	})
	if ctx.Err() != nil && c.metadata == nil {
		return ctx.Err()
	}
	c.place = "session"
	switch {
	case ctx.Err() != nil || refused && c.metadata == nil:
	case err != nil:
		c.fail("session", site{}, "%v", err)
	case c.report.Updates == 0 && c.live:
		c.fail("no-updates", site{}, "no update came in %v; if this is a log, its metadata lacks log_info.end_time", options.Listen)
	case c.report.Updates == 0:
		c.fail("no-updates", site{}, "the request for the log gave no updates")
	}
	return emit(c.finish())
}

// withoutSecrets returns a URL that is safe to paste into a bug report.
func withoutSecrets(target string) string {
	address, err := url.Parse(target)
	if err != nil {
		return "the URL"
	}
	if query := address.Query(); query.Has("token") {
		query.Del("token")
		address.RawQuery = query.Encode()
	}
	return address.Redacted()
}
