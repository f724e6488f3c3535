package servertest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
	"github.com/xvizd/xvizd/xviz/client"
)

// Timeout is how long a test waits for what should come at once.
const Timeout = time.Minute

// Server is a server on loopback.
type Server struct {
	*server.Server
	// Address is its host and port.
	Address string
	t       testing.TB
}

// Start serves logs until the test ends, and then checks that all were let go of.
func Start(t testing.TB, config server.Config, logs ...*Log) *Server {
	t.Helper()
	config.Backends = append(config.Backends, Backend(logs))
	if config.Logger == nil {
		config.Logger = slog.New(slog.DiscardHandler)
	}
	s, err := server.New(config)
	if err != nil {
		t.Fatal(err)
	}
	listener, err := server.Listen(config)
	if err != nil {
		t.Fatal(err)
	}
	served := make(chan error)
	go func() { served <- s.Serve(t.Context(), listener) }()
	t.Cleanup(func() {
		if err := <-served; err != nil {
			t.Error(err)
		}
		for _, l := range logs {
			if opened, frames := l.Opened.Load(), l.Unreleased.Load(); opened != 0 || frames != 0 {
				t.Errorf("log %q has %d handles open and %d frames unreleased", l.Name, opened, frames)
			}
		}
	})
	return &Server{Server: s, Address: listener.Addr().String(), t: t}
}

// Viewer is a session.
type Viewer struct {
	*client.Client
	t testing.TB
}

// Dial opens a session at a path and query.
func (s *Server) Dial(target string, options ...client.Option) *Viewer {
	s.t.Helper()
	c, err := client.Dial(s.t.Context(), "ws://"+s.Address+target, options...)
	if err != nil {
		s.t.Fatal(err)
	}
	s.t.Cleanup(func() { c.Close() })
	return &Viewer{c, s.t}
}

// DialRaw opens a socket that reads nothing, and answers no ping, unless the test does.
func (s *Server) DialRaw(dialer websocket.Dialer, target string) *websocket.Conn {
	s.t.Helper()
	conn, response, err := dialer.DialContext(s.t.Context(), "ws://"+s.Address+target, nil)
	if err != nil {
		s.t.Fatal(err)
	}
	response.Body.Close()
	context.AfterFunc(s.t.Context(), func() { conn.Close() })
	return conn
}

// Say sends a message of a type in the xviz namespace, with JSON as its data.
func (v *Viewer) Say(name, data string) *Viewer {
	v.t.Helper()
	return v.SayRaw(fmt.Sprintf(`{"type":"xviz/%s","data":%s}`, name, data))
}

// SayRaw sends text.
func (v *Viewer) SayRaw(text string) *Viewer {
	v.t.Helper()
	if err := v.SendRaw(v.t.Context(), []byte(text)); err != nil {
		v.t.Fatal(err)
	}
	return v
}

func (v *Viewer) receive() ([]byte, error) {
	ctx, cancel := context.WithTimeout(v.t.Context(), Timeout)
	defer cancel()
	return v.ReceiveRaw(ctx)
}

// NextRaw returns the next message's bytes.
func (v *Viewer) NextRaw() []byte {
	v.t.Helper()
	data, err := v.receive()
	if err != nil {
		v.t.Fatal(err)
	}
	return data
}

// Next returns the next message.
func (v *Viewer) Next() xviz.Message {
	v.t.Helper()
	m, err := xviz.Decode(v.NextRaw())
	if err != nil {
		v.t.Fatal(err)
	}
	return m
}

// Expect holds the next messages to globs of what [Describe] makes of them.
func (v *Viewer) Expect(globs ...string) *Viewer {
	v.t.Helper()
	for i, glob := range globs {
		if got := Describe(v.Next()); !backend.Match(glob, got) {
			v.t.Fatalf("message %d is %q, want %q", i, got, glob)
		}
	}
	return v
}

// ExpectClose holds the viewer to getting a close frame next.
func (v *Viewer) ExpectClose(code int) {
	v.t.Helper()
	data, err := v.receive()
	if closed, ok := errors.AsType[*websocket.CloseError](err); !ok || closed.Code != code {
		v.t.Fatalf("got %.200q and error %v, want close code %d", data, err, code)
	}
}

// Options reads a [Log]'s metadata, and returns the options that it was made with.
func (v *Viewer) Options() (o backend.Options) {
	v.t.Helper()
	m := v.Next()
	metadata, ok := m.(*xviz.Metadata)
	if !ok {
		v.t.Fatalf("got %q, want metadata", Describe(m))
	}
	text, err := json.Marshal(metadata.LogInfo.Extra["options"])
	if err = errors.Join(err, json.Unmarshal(text, &o)); err != nil {
		v.t.Fatal(err)
	}
	return o
}
