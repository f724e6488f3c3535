package ingest

import (
	"context"
	"errors"
	"io"
	"net/http"
	"sync"
	"time"

	"github.com/gorilla/websocket"
	"golang.org/x/sync/semaphore"

	"github.com/xvizd/xvizd/logs/store"
)

const (
	// A socket reads this far ahead of the disk. What it has read shares a commit.
	aheadMessages = 1024
	aheadBytes    = 8 << 20
	// crowdedMessages is how far it reads ahead while other bodies hold the memory for that.
	crowdedMessages = 8
	// farewellTime bounds the wait for a sender to take the last answers.
	farewellTime = 2 * time.Second
)

// upgrader lets in any origin, as the server has checked it already.
var upgrader = websocket.Upgrader{ReadBufferSize: 32 << 10, CheckOrigin: func(*http.Request) bool { return true }}

// socket is a sender's connection. One goroutine reads it, the handler's
// records, a third waits for the disk, and a fourth writes the answers.
type socket struct {
	service *Service
	conn    *websocket.Conn
	to      destination
	bodies  chan body
	ahead   *semaphore.Weighted
	answers *answerQueue
}

// serveSocket returns an error only if it has not answered the request.
func (s *Service) serveSocket(w http.ResponseWriter, r *http.Request, to destination) error {
	s.mu.Lock()
	if s.stopping.Err() != nil {
		s.mu.Unlock()
		return store.ErrClosed
	}
	s.sockets.Add(1)
	s.mu.Unlock()
	defer s.sockets.Done()
	conn, err := upgrader.Upgrade(w, r, nil)
	if err != nil {
		return nil
	}
	s.metrics.sockets.Inc()
	defer s.metrics.sockets.Dec()

	ctx, cancel := context.WithCancel(r.Context())
	defer context.AfterFunc(s.stopping, cancel)()
	k := &socket{
		service: s, conn: conn, to: to,
		bodies: make(chan body, aheadMessages), ahead: semaphore.NewWeighted(aheadBytes), answers: newAnswerQueue(),
	}
	var running sync.WaitGroup
	running.Go(func() { k.read(ctx) })
	running.Go(func() { k.answers.send(conn, s.options.Limits.IdleTime/3) })
	code, reason := websocket.CloseInternalServerErr, ""
	defer func() {
		cancel()
		k.answers.close(code, reason)
		hangUp := time.AfterFunc(farewellTime, func() { conn.Close() })
		running.Wait()
		for b := range k.bodies {
			s.discard(&b)
		}
		hangUp.Stop()
		conn.Close()
	}()
	code, reason = k.record(ctx)
	return nil
}

// read goes on until the sender closes, as to close a connection that has
// unread data would lose the answers on their way.
func (k *socket) read(ctx context.Context) {
	defer close(k.bodies)
	idle := k.service.options.Limits.IdleTime
	extend := func(string) error { return k.conn.SetReadDeadline(time.Now().Add(idle)) }
	k.conn.SetPongHandler(extend)
	// The reply to a close comes after the answers.
	k.conn.SetCloseHandler(func(int, string) error { return nil })
	for {
		_ = extend("")
		_, r, err := k.conn.NextReader()
		if err != nil {
			return
		}
		if ctx.Err() != nil {
			continue
		}
		r = idleReader{r, k.conn.SetReadDeadline, idle}
		b, err := k.service.readBody(r, k.to, false)
		if _, refused := errors.AsType[*refusal](err); refused {
			b = body{refused: err}
			_, err = io.Copy(io.Discard, r)
		}
		if err != nil {
			return
		}
		if b.weight = min(max(b.size, firstPiece), aheadBytes); k.service.receiving.spent() {
			b.weight = max(b.weight, aheadBytes/crowdedMessages)
		}
		if !k.hand(ctx, b) {
			k.service.discard(&b)
		}
	}
}

// hand queues a body for recording, and reports false if the context ends first.
func (k *socket) hand(ctx context.Context, b body) bool {
	if k.ahead.Acquire(ctx, b.weight) != nil {
		return false
	}
	select {
	case k.bodies <- b:
		return true
	case <-ctx.Done():
		return false
	}
}

// submitted is a group of bodies on its way to the disk.
type submitted struct {
	bodies []body
	wait   func() []outcome
}

// record submits bodies as they come, so that live viewers never wait for the sync
// of earlier ones. Once all are answered, it returns why the socket is to be closed.
func (k *socket) record(ctx context.Context) (code int, reason string) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	inFlight := make(chan submitted, aheadMessages)
	var acknowledging sync.WaitGroup
	overflowed := false
	acknowledging.Go(func() {
		k.acknowledge(inFlight, func() {
			overflowed = true
			cancel()
		})
	})
	for group := k.nextGroup(ctx); group != nil; group = k.nextGroup(ctx) {
		inFlight <- submitted{group, k.service.submit(context.WithoutCancel(ctx), ctx, group)}
	}
	close(inFlight)
	acknowledging.Wait()
	switch {
	case overflowed:
		return websocket.ClosePolicyViolation, "too many errors were left unread"
	case ctx.Err() != nil:
		return websocket.CloseGoingAway, "the server is shutting down"
	}
	return websocket.CloseNormalClosure, ""
}

// nextGroup waits for a body, and returns it with those behind it, or nil at the end.
func (k *socket) nextGroup(ctx context.Context) (group []body) {
	if ctx.Err() != nil {
		return nil
	}
	select {
	case <-ctx.Done():
		return nil
	case b, open := <-k.bodies:
		if !open {
			return nil
		}
		group = append(group, b)
	}
	for range len(k.bodies) {
		group = append(group, <-k.bodies)
	}
	return group
}

// acknowledge answers bodies in order. After an answer finds no room it only waits, as
// a later acknowledgement would vouch for the body that was refused.
func (k *socket) acknowledge(inFlight <-chan submitted, overflow func()) {
	var count int64
	room := true
	for group := range inFlight {
		for i, o := range group.wait() {
			count++
			a := k.service.answerTo(k.to.log, o)
			if a.Ack = count; room && !k.answers.add(a) {
				room = false
				overflow()
			}
			k.ahead.Release(group.bodies[i].weight)
		}
	}
}
