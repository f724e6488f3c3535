package alarms

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/xvizd/xvizd/internal/wait"
	"github.com/xvizd/xvizd/rta"
)

const (
	answerTime = 10 * time.Second
	// leaveTime lets a POST in flight end at shutdown, so that the next start does not repeat it.
	leaveTime              = 2 * time.Second
	firstPause, longPause  = 500 * time.Millisecond, time.Minute
	longestWait            = 24 * time.Hour
	mostRefusals           = 6
	mostMessages           = 1000
	delivered, retried     = "delivered", "retried"
	abandoned, overwritten = "abandoned", "overwritten"
)

// message is a webhook's POST. Journals hold its JSON, which leaves out the URL as that is often a secret.
type message struct {
	ID     string          `json:"id"`
	Alarm  string          `json:"alarm"`
	Queued time.Time       `json:"queued"`
	Body   json.RawMessage `json:"body"`
	url    string
}

func newMessage(log string, s span, to string) *message {
	values := s.Values
	if s.Cleared {
		values = s.Final
	}
	body, _ := json.Marshal(map[string]any{ // Its numbers are finite.
		"log": log, "alarm": s.Name, "state": s.state(), "severity": s.Severity, "time": rta.Seconds(s.changed()),
		"values": orEmpty(values), "text": log + ": " + s.text(),
	})
	return &message{ID: rand.Text(), Alarm: s.Name, Queued: time.Now(), Body: body, url: to}
}

// newClient follows only the redirects that keep a POST's body.
func newClient() *http.Client {
	const mostRedirects = 5
	return &http.Client{Timeout: answerTime, CheckRedirect: func(next *http.Request, via []*http.Request) error {
		if next.Method != http.MethodPost || len(via) > mostRedirects {
			return http.ErrUseLastResponse
		}
		return nil
	}}
}

// outbox sends one log's messages, to each URL in order. It is safe for concurrent use.
type outbox struct {
	*Service
	log string
	// changed is set when a message has left.
	changed atomic.Bool
	senders sync.WaitGroup

	mu      sync.Mutex
	waiting []*message
	// sending has the URLs that have a goroutine.
	sending map[string]bool
}

func (o *outbox) messages() []*message {
	o.mu.Lock()
	defer o.mu.Unlock()
	return slices.Clone(o.waiting)
}

// send queues messages. A full outbox gives up an alarm's oldest, so its last state always gets through.
func (o *outbox) send(ctx context.Context, messages []*message) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, m := range messages {
		if len(o.waiting) >= mostMessages {
			if i := slices.IndexFunc(o.waiting, func(old *message) bool { return old.Alarm == m.Alarm }); i >= 0 {
				o.waiting = slices.Delete(o.waiting, i, i+1)
				o.webhooks.WithLabelValues(overwritten).Inc()
			}
		}
		if o.waiting = append(o.waiting, m); !o.sending[m.url] {
			o.sending[m.url] = true
			o.senders.Go(func() {
				for next := o.next(m.url, nil); next != nil && o.deliver(ctx, next); {
					next = o.next(m.url, next)
				}
			})
		}
	}
}

// next takes out a message that is done with, and returns the oldest for a URL.
func (o *outbox) next(to string, done *message) *message {
	o.mu.Lock()
	defer o.mu.Unlock()
	if i := slices.Index(o.waiting, done); i >= 0 {
		o.waiting = slices.Delete(o.waiting, i, i+1)
		o.changed.Store(true)
	}
	if i := slices.IndexFunc(o.waiting, func(m *message) bool { return m.url == to }); i >= 0 {
		return o.waiting[i]
	}
	delete(o.sending, to)
	return nil
}

// deliver tries until a message is taken or given up. It returns false if ctx ends first.
func (o *outbox) deliver(ctx context.Context, m *message) bool {
	refusals := 0
	for pause := firstPause; ctx.Err() == nil; pause = min(2*pause, longPause) {
		refused, err := o.post(ctx, m)
		if refused {
			refusals++
		}
		switch {
		case err == nil:
			o.webhooks.WithLabelValues(delivered).Inc()
			return true
		case refusals == mostRefusals || time.Since(m.Queued) > longestWait:
			o.webhooks.WithLabelValues(abandoned).Inc()
			o.Logger.Error("giving up on a webhook's message", "log", o.log, "alarm", m.Alarm, "error", err)
			return true
		case pause == firstPause:
			o.Logger.Warn("a webhook failed, and will be tried again", "log", o.log, "alarm", m.Alarm, "error", err)
		}
		o.webhooks.WithLabelValues(retried).Inc()
		_ = wait.Sleep(ctx, pause)
	}
	return false
}

// post makes one try. Refused says that the receiver is up, and unlikely to change its mind.
func (o *outbox) post(ctx context.Context, m *message) (refused bool, err error) {
	lasting, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(leaveTime, cancel) })()
	request, err := http.NewRequestWithContext(lasting, http.MethodPost, m.url, bytes.NewReader(m.Body))
	if err != nil {
		return true, errors.New("its URL cannot be used")
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("Idempotency-Key", m.ID)
	response, err := o.client.Do(request)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		err = failure.Err // The rest spells out the URL.
	}
	if err != nil {
		return false, fmt.Errorf("%s: %w", request.URL.Host, err)
	}
	defer response.Body.Close()
	answer, _ := io.ReadAll(io.LimitReader(response.Body, 200))
	status := response.StatusCode
	if status < http.StatusMultipleChoices {
		return false, nil
	}
	refused = status < http.StatusInternalServerError && status != http.StatusRequestTimeout && status != http.StatusTooManyRequests
	return refused, fmt.Errorf("%s answered %s: %s", request.URL.Host, response.Status, bytes.TrimSpace(answer))
}
