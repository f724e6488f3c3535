package client

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"mime"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/xvizd/xvizd/internal/wait"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/wire"
)

const (
	dialTime = 10 * time.Second
	// silenceTime is how long a service may send nothing that is waited for.
	silenceTime = 30 * time.Second
	// largestDocument bounds a configuration or a page of sessions.
	largestDocument = 256 << 20
)

var errSilence = fmt.Errorf("the service sent nothing for %v", silenceTime)

// transientError is a failure that another attempt may not meet.
type transientError struct{ error }

func (e transientError) Unwrap() error { return e.error }

func isTransient(err error) bool {
	_, ok := errors.AsType[transientError](err)
	return ok
}

func unreachable(err error) bool { return isTransient(err) || errors.Is(err, errSilence) }

func (c *Client) header(via string) http.Header {
	header := http.Header{}
	if c.options.Token != "" {
		header.Set("Authorization", "Bearer "+c.options.Token)
	}
	if via != "" {
		header.Set(wire.ViaHeader, via)
	}
	return header
}

// segment escapes one part of a path. Bare dots would be taken as steps in it.
func segment(name string) string {
	if name == "." || name == ".." {
		return strings.Repeat("%2E", len(name))
	}
	return url.PathEscape(name)
}

// body is a successful response, which fails if the service falls silent.
type body struct {
	ctx       context.Context
	content   io.ReadCloser
	mediaType string
	watchdog  *time.Timer
	cancel    context.CancelCauseFunc
}

func (b *body) Read(p []byte) (int, error) {
	b.watchdog.Reset(silenceTime)
	defer b.watchdog.Stop()
	n, err := b.content.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = b.explain(err)
	}
	return n, err
}

func (b *body) explain(err error) error {
	if b.ctx.Err() != nil {
		return context.Cause(b.ctx)
	}
	if inner, ok := errors.AsType[*url.Error](err); ok {
		err = inner.Err
	}
	return transientError{err}
}

func (b *body) Close() error {
	b.watchdog.Stop()
	defer b.cancel(nil)
	if b.content == nil {
		return nil
	}
	return b.content.Close()
}

type request struct {
	via, path, accept string
	// form, unless empty, is posted.
	form string
}

func (c *Client) send(ctx context.Context, ask request) (_ *body, err error) {
	b := &body{}
	b.ctx, b.cancel = context.WithCancelCause(ctx)
	b.watchdog = time.AfterFunc(silenceTime, func() { b.cancel(errSilence) })
	defer func() {
		if b.watchdog.Stop(); err != nil {
			_ = b.Close()
		}
	}()
	method, header := http.MethodGet, c.header(ask.via)
	if header.Set("Accept", ask.accept); ask.form != "" {
		method = http.MethodPost
		header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	request, err := http.NewRequestWithContext(b.ctx, method, c.base+ask.path, strings.NewReader(ask.form))
	if err != nil {
		return nil, err
	}
	request.Header = header
	response, err := c.http.Do(request) //nolint:bodyclose // b closes it
	if err != nil {
		return nil, b.explain(err)
	}
	b.content = response.Body
	b.mediaType, _, _ = mime.ParseMediaType(response.Header.Get("Content-Type"))
	if err := statusOf(response.StatusCode, b); err != nil {
		return nil, err
	}
	return b, nil
}

var errNotAcceptable = errors.New("the service answers 406 Not Acceptable")

// statusOf returns the error that a response stands for, if any.
func statusOf(status int, content io.Reader) error {
	switch status {
	case http.StatusOK, http.StatusNoContent:
		return nil
	case http.StatusNotFound:
		return rta.ErrNotFound
	case http.StatusNotAcceptable:
		return errNotAcceptable
	}
	text, _ := io.ReadAll(io.LimitReader(content, 300))
	err := fmt.Errorf("the service answers %d %s: %q", status, http.StatusText(status), strings.TrimSpace(string(text)))
	switch {
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		return fmt.Errorf("%w (check the token that is configured for it)", err)
	case status >= http.StatusInternalServerError || status == http.StatusTooManyRequests:
		return transientError{err}
	}
	return err
}

// document returns a whole response, and its media type.
func (c *Client) document(ctx context.Context, ask request) ([]byte, string, error) {
	b, err := c.send(ctx, ask)
	if err != nil {
		return nil, "", err
	}
	defer b.Close()
	content, err := io.ReadAll(io.LimitReader(b, largestDocument+1))
	if len(content) > largestDocument {
		err = fmt.Errorf("the response is over %d bytes", largestDocument)
	}
	// .NET writes a byte order mark unless told not to.
	return bytes.TrimPrefix(content, []byte("\ufeff")), b.mediaType, err
}

// backoff spaces out attempts. The zero value is ready for the first retry.
type backoff struct{ delay time.Duration }

const shortestDelay, longestDelay = 100 * time.Millisecond, 5 * time.Second

// wait reports false if the context ends first.
func (b *backoff) wait(ctx context.Context) bool {
	b.delay = min(max(2*b.delay, shortestDelay), longestDelay)
	return wait.Sleep(ctx, b.delay/2+rand.N(b.delay/2)) == nil
}

// persist rides out a failure of a second or two, unless the service is known to be away.
func (r remote) persist(ctx context.Context, attempt func() error) error {
	var pause backoff
	for retries := 4; ; retries-- {
		err := attempt()
		if h := r.runningHub(); !isTransient(err) || retries == 0 || h != nil && h.away.Load() || !pause.wait(ctx) {
			return err
		}
	}
}
