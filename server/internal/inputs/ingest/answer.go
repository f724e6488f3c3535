package ingest

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"runtime"
	"strconv"
	"syscall"
	"time"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/inputs/ingest/lines"
	"github.com/xvizd/xvizd/server/internal/inputs/pushedxviz"
)

// answer is a response's body, or an acknowledgement on a socket.
type answer struct {
	// Ack counts a socket's messages from 1.
	Ack      int64     `json:"ack,omitempty"`
	Status   int       `json:"status"`
	Lines    int       `json:"lines,omitempty"`
	Messages int       `json:"messages,omitempty"`
	State    rta.State `json:"state,omitempty"`
	Warnings []string  `json:"warnings,omitempty"`
	Error    string    `json:"error,omitempty"`
	Line     int       `json:"line,omitempty"`
}

// refusal is an error with the HTTP status that it calls for.
type refusal struct {
	status int
	error
}

func refuse(status int, format string, args ...any) error {
	return &refusal{status, fmt.Errorf(format, args...)}
}

func (r *refusal) Unwrap() error { return r.error }

func statusOf(err error) int {
	if r, ok := errors.AsType[*refusal](err); ok {
		return r.status
	}
	_, badLine := errors.AsType[*lines.Error](err)
	_, badMessage := errors.AsType[*pushedxviz.MessageError](err)
	switch {
	case errors.Is(err, lines.ErrTooMany), errors.Is(err, store.ErrLimit):
		return http.StatusRequestEntityTooLarge
	case badLine, badMessage, errors.Is(err, store.ErrInvalid), errors.Is(err, pushedxviz.ErrBadName):
		return http.StatusBadRequest
	case errors.Is(err, store.ErrBusy), errors.Is(err, store.ErrNewerFormat), errors.Is(err, pushedxviz.ErrFinished):
		return http.StatusConflict
	case errors.Is(err, pushedxviz.ErrTooMany):
		return http.StatusTooManyRequests
	case errors.Is(err, store.ErrClosed):
		return http.StatusServiceUnavailable
	case diskIsFull(err):
		return http.StatusInsufficientStorage
	}
	return http.StatusInternalServerError
}

func diskIsFull(err error) bool {
	const windowsDiskFull = syscall.Errno(112)
	return errors.Is(err, store.ErrFull) || errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) ||
		runtime.GOOS == "windows" && errors.Is(err, windowsDiskFull)
}

// answerTo also counts and logs a refusal.
func (s *Service) answerTo(name string, o outcome) answer {
	if o.err == nil {
		return answer{Status: http.StatusOK, Lines: o.lines, Messages: o.messages, Warnings: o.warnings}
	}
	a := answer{Status: statusOf(o.err), Error: o.err.Error()}
	if fault, ok := errors.AsType[*lines.Error](o.err); ok {
		a.Line = fault.Line
	}
	if errors.Is(o.err, store.ErrClosed) {
		a.Error = "the server is shutting down"
	}
	s.metrics.refusals.WithLabelValues(strconv.Itoa(a.Status)).Inc()
	// A sender in a loop repeats its fault many times a second.
	if now := time.Now().Unix(); s.lastLogged.Swap(now) != now {
		level := slog.LevelWarn
		if a.Status >= http.StatusInternalServerError && a.Status != http.StatusServiceUnavailable {
			level = slog.LevelError
		}
		if !validName(name) {
			name = ""
		}
		s.options.Logger.Log(context.Background(), level, "refused pushed data", "log", name, "status", a.Status, "error", a.Error)
	}
	return a
}
