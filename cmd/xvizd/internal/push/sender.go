package push

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/xvizd/xvizd/internal/wait"
)

const (
	// bodyBytes is about the most in one request. What comes during one goes in the next.
	bodyBytes = 1 << 20
	// answerTime is how long an answer may take before its request is sent again.
	answerTime = time.Minute
	// The pause before another try doubles from the first to the last.
	firstPause, lastPause = 100 * time.Millisecond, 2 * time.Second
)

// sender posts lines in order, one request at a time.
type sender struct {
	options Options
	url     string
	client  *http.Client
	report  *reporter
	warned  map[string]bool

	lines      chan line
	room       *semaphore.Weighted
	inputEnded chan struct{}
	// unanswered counts the lines that have left the channel, and are neither pushed nor left out.
	pushed, unanswered int
}

type answer struct {
	Status, Line int
	Error        string
	Warnings     []string
}

func newSender(options Options, report *reporter) (*sender, error) {
	u, err := url.Parse(options.URL)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" || !strings.Contains(strings.TrimRight(u.Path, "/"), "/ingest/") {
		return nil, errors.New("want a URL such as http://127.0.0.1:3000/ingest/NAME")
	}
	if options.TimeUnit != "" {
		u.RawQuery = strings.TrimSuffix("time_unit="+options.TimeUnit+"&"+u.RawQuery, "&")
	}
	return &sender{
		options: options, url: u.String(), client: &http.Client{Timeout: answerTime}, report: report, warned: map[string]bool{},
		lines: make(chan line, heldLines), room: semaphore.NewWeighted(heldBytes), inputEnded: make(chan struct{}),
	}, nil
}

func (l line) weight() int64 { return int64(min(cap(l.json), heldBytes)) }

// add waits for room.
func (s *sender) add(ctx context.Context, l line) error {
	if err := s.room.Acquire(ctx, l.weight()); err != nil {
		return err
	}
	select {
	case s.lines <- l:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// run sends until the lines end, or after an interrupt until those read by then are sent.
func (s *sender) run(ctx context.Context, interrupted <-chan struct{}) error {
	for {
		select {
		case <-interrupted:
			return s.sendWaiting(ctx, nil)
		case first, open := <-s.lines:
			if !open {
				return nil
			}
			if err := s.sendWaiting(ctx, []line{first}); err != nil {
				return err
			}
		}
	}
}

// sendWaiting sends a batch, and the lines that wait now.
func (s *sender) sendWaiting(ctx context.Context, batch []line) error {
	for waiting := len(s.lines); waiting > 0 || len(batch) > 0; batch = batch[:0] {
		for size := 0; waiting > 0 && size < bodyBytes; waiting-- {
			l := <-s.lines
			batch, size = append(batch, l), size+len(l.json)
		}
		s.unanswered = len(batch)
		if err := s.send(ctx, batch); err != nil {
			return err
		}
		for _, l := range batch {
			s.room.Release(l.weight())
		}
	}
	return nil
}

// send leaves out only the lines that are at fault, though the server refuses a body whole.
func (s *sender) send(ctx context.Context, batch []line) error {
	if len(batch) == 0 {
		return nil
	}
	var body []byte
	for _, l := range batch {
		body = append(append(body, l.json...), '\n')
	}
	a, err := s.request(ctx, http.MethodPost, body)
	switch {
	case err != nil:
		return err
	case a.Status == http.StatusOK:
		s.pushed, s.unanswered = s.pushed+len(batch), s.unanswered-len(batch)
		s.warn(a.Warnings)
		return nil
	case a.Status != http.StatusRequestEntityTooLarge && (a.Status != http.StatusBadRequest || a.Line == 0):
		return a.refusal()
	case len(batch) == 1:
		s.unanswered--
		s.report.leaveOut(batch[0].number, strings.TrimPrefix(a.Error, "line 1: "))
		return nil
	}
	if err := s.send(ctx, batch[:len(batch)/2]); err != nil {
		return err
	}
	return s.send(ctx, batch[len(batch)/2:])
}

func (a answer) refusal() error { return fmt.Errorf("the server answered %d: %s", a.Status, a.Error) }

func (s *sender) warn(warnings []string) {
	const mostKept = 1000
	for _, warning := range warnings {
		// A DBC's labels are text even where they look like numbers.
		ours := len(s.options.DBC) > 0 && strings.HasPrefix(warning, "quoted numbers")
		if !ours && !s.warned[warning] && len(s.warned) < mostKept {
			s.warned[warning] = true
			s.report.note("warning: %s", warning)
		}
	}
}

func (s *sender) end(ctx context.Context) error {
	a, err := s.request(ctx, http.MethodDelete, nil)
	if err == nil && a.Status != http.StatusOK {
		err = a.refusal()
	}
	return err
}

// request tries until it gets an answer that another try would not change.
func (s *sender) request(ctx context.Context, method string, body []byte) (answer, error) {
	var failure error
	patienceFrom := time.Now()
	for pause := firstPause; ; pause = min(2*pause, lastPause) {
		a, err := s.try(ctx, method, body)
		if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted || errors.Is(err, http.ErrSchemeMismatch) {
			return a, err
		}
		if err == nil && a.Status < http.StatusInternalServerError && a.Status != http.StatusRequestTimeout && a.Status != http.StatusTooManyRequests {
			if failure != nil {
				s.report.note("the server answers again")
			}
			return a, nil
		}
		if err = cmp.Or(err, a.refusal()); failure == nil && ctx.Err() == nil {
			s.report.note("%v: keeping the lines, and trying again", err)
		}
		failure = err
		select {
		case <-s.inputEnded:
			if time.Since(patienceFrom) >= s.options.Wait {
				return a, fmt.Errorf("gave up after %v (--wait): %w", s.options.Wait, failure)
			}
		default:
			patienceFrom = time.Now()
		}
		if wait.Sleep(ctx, pause) != nil {
			return a, context.Cause(ctx)
		}
	}
}

func (s *sender) try(ctx context.Context, method string, body []byte) (a answer, err error) {
	request, err := http.NewRequestWithContext(ctx, method, s.url, bytes.NewReader(body))
	if err != nil {
		return a, err
	}
	if s.options.Token != "" {
		request.Header.Set("Authorization", "Bearer "+s.options.Token)
	}
	response, err := s.client.Do(request)
	if err != nil {
		return a, cmp.Or(errors.Unwrap(err), err) // The outer error has the URL, which may hold a token.
	}
	defer response.Body.Close()
	text, err := io.ReadAll(io.LimitReader(response.Body, bodyBytes))
	if err != nil {
		return a, err
	}
	if json.Unmarshal(text, &a) != nil || a.Status != response.StatusCode {
		a = answer{Status: response.StatusCode, Error: fmt.Sprintf("%.200s", bytes.TrimSpace(text))}
		if a.Status == http.StatusOK { // Such as a proxy's page for signing in.
			return a, errors.New("the answer is not xvizd's")
		}
	}
	return a, nil
}
