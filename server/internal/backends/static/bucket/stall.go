package bucket

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"time"
)

// stallGuard ends a request whose answer stops coming. A deadline for the whole
// would cut off large frames on slow links.
type stallGuard struct {
	next    http.RoundTripper
	timeout time.Duration
}

func (g stallGuard) RoundTrip(request *http.Request) (*http.Response, error) {
	ctx, cancel := context.WithCancelCause(request.Context())
	body := &guardedBody{timeout: g.timeout, cancel: cancel}
	body.timer = time.AfterFunc(g.timeout, func() { cancel(fmt.Errorf("the storage sent nothing for %v", g.timeout)) })
	response, err := g.next.RoundTrip(request.WithContext(ctx))
	body.timer.Stop()
	if err != nil {
		cancel(nil)
		return nil, err
	}
	body.ReadCloser, response.Body = response.Body, body
	return response, nil
}

type guardedBody struct {
	io.ReadCloser
	timeout time.Duration
	timer   *time.Timer
	cancel  context.CancelCauseFunc
}

func (b *guardedBody) Read(p []byte) (int, error) {
	b.timer.Reset(b.timeout)
	defer b.timer.Stop()
	return b.ReadCloser.Read(p)
}

func (b *guardedBody) Close() error {
	defer b.cancel(nil)
	return b.ReadCloser.Close()
}
