// Package probe plays one session with any XVIZ server as a stock viewer would,
// and hands over each message as it came.
package probe

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/xviz"
	"github.com/xvizd/xvizd/xviz/client"
)

// DefaultTimeout leaves a server time to import a large file on first use.
const DefaultTimeout = 30 * time.Second

const requestID = "0"

// Options says which session to play, and how much of it.
type Options struct {
	URL, Token string
	// Start and End bound the request; nil stands for that end of the log.
	Start, End *float64
	// At asks for the state at one time, in place of a range.
	At      *float64
	Streams []string
	// Count ends the session after so many updates, unless it is 0.
	Count int
	// Listen ends a live session so long after its metadata, unless it is 0.
	Listen time.Duration
	// Timeout is the longest that a server may keep silent while it owes a message.
	Timeout time.Duration
}

// Message is one message from the server.
type Message struct {
	Data []byte
	// Type is the envelope's type, and empty if Data cannot be read.
	Type string
	// Live says that the session's updates flow unasked. It is known from the metadata on.
	Live bool
	// Prompted says that the server said nothing until it was sent a start message.
	Prompted bool
}

// ErrStop is what a visitor returns to end the session without an error.
var ErrStop = errors.New("stop")

// IsURL tells a server's address from a path.
func IsURL(target string) bool {
	scheme, _, found := strings.Cut(target, "://")
	return found && (scheme == "ws" || scheme == "wss" || scheme == "http" || scheme == "https")
}

// Address returns a session's URL with the one parameter that every stock loader sends.
func Address(target string) (*url.URL, error) {
	address, err := url.Parse(target)
	if err != nil || !IsURL(target) || address.Host == "" {
		return nil, errors.New("want a URL such as ws://127.0.0.1:3000/NAME")
	}
	if !address.Query().Has("profile") {
		address.RawQuery = strings.TrimPrefix(address.RawQuery+"&profile=default", "&")
	}
	return address, nil
}

// IsLive reports whether a session's updates flow unasked.
func IsLive(address *url.URL, metadata *xviz.Metadata) bool {
	query := address.Query()
	if kind := query.Get("session_type"); kind != "" {
		return strings.EqualFold(kind, string(xviz.SessionLive))
	}
	return metadata.LogInfo.EndTime == nil && !query.Has("log")
}

type session struct {
	Options
	client  *client.Client
	address *url.URL

	started, live, prompted bool
	liveUntil               time.Time
	updates                 int
}

// Run plays a session until its request is done, a bound in options is reached,
// or visit returns an error.
func Run(ctx context.Context, options Options, visit func(Message) error) error {
	address, err := Address(options.URL)
	if err != nil {
		return err
	}
	if options.Timeout <= 0 {
		options.Timeout = DefaultTimeout
	}
	dialing, cancel := context.WithTimeout(ctx, options.Timeout)
	defer cancel()
	c, err := client.Dial(dialing, address.String(), client.WithToken(options.Token))
	if err != nil {
		return fmt.Errorf("cannot connect to %s: %w", address.Host, err)
	}
	defer c.Close()
	s := session{Options: options, client: c, address: address}
	for err == nil {
		err = s.step(ctx, visit)
	}
	if errors.Is(err, ErrStop) {
		return nil
	}
	return err
}

func (s *session) step(ctx context.Context, visit func(Message) error) error {
	data, err := s.receive(ctx)
	if err != nil {
		return s.explain(ctx, err)
	}
	header, _ := xviz.Peek(data)
	opening := header.Type == xviz.TypeMetadata && !s.started
	if opening {
		s.begin(data)
	}
	if err := visit(Message{Data: data, Type: header.Type, Live: s.live, Prompted: s.prompted}); err != nil {
		return err
	}
	switch {
	case opening && !s.live:
		return s.client.Send(ctx, s.request())
	case header.Type == xviz.TypeTransformLogDone:
		return ErrStop
	case header.Type == xviz.TypeStateUpdate:
		if s.updates++; s.updates == s.Count {
			return ErrStop
		}
	}
	return nil
}

func (s *session) begin(data []byte) {
	s.started = true
	message, _ := xviz.Decode(data)
	metadata, ok := message.(*xviz.Metadata)
	asked := s.Start != nil || s.End != nil || s.At != nil
	s.live = ok && !asked && IsLive(s.address, metadata)
	if s.live && s.Listen > 0 {
		s.liveUntil = time.Now().Add(s.Listen)
	}
}

func (s *session) request() xviz.Message {
	if s.At != nil {
		return &xviz.TransformPointInTime{ID: requestID, Time: *s.At, Streams: s.Streams}
	}
	return &xviz.TransformLog{ID: requestID, Start: s.Start, End: s.End, Streams: s.Streams}
}

func (s *session) receive(ctx context.Context) ([]byte, error) {
	deadline := s.liveUntil
	if !s.live {
		deadline = time.Now().Add(s.Timeout)
	}
	if !deadline.IsZero() {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, deadline)
		defer cancel()
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return s.client.ReceiveRaw(ctx)
}

// explain says what a failure to receive means at this point of the session.
func (s *session) explain(ctx context.Context, err error) error {
	silent := errors.Is(err, context.DeadlineExceeded)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case s.live && (silent || websocket.IsCloseError(err, websocket.CloseNormalClosure, websocket.CloseGoingAway)):
		return ErrStop
	case silent && s.started:
		return fmt.Errorf("the server sent nothing for %v, and no transform_log_done", s.Timeout)
	case silent && s.prompted:
		return fmt.Errorf("the server sent no metadata within %v, even after a start message", s.Timeout)
	case silent:
		s.prompted = true
		query := s.address.Query()
		return s.client.Send(ctx, &xviz.Start{
			Version: xviz.Version, Profile: query.Get("profile"), Log: query.Get("log"),
			SessionType: xviz.SessionType(strings.ToUpper(query.Get("session_type"))),
		})
	case !s.started:
		return fmt.Errorf("the server closed the session before any metadata (%w)", err)
	}
	return fmt.Errorf("the session broke off (%w)", err)
}
