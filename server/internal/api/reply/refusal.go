// Package reply is what the routes of /api share in answering: refusals, and memory that a stalled client gives up.
package reply

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"

	"github.com/xvizd/xvizd/server/backend"
)

// Refusal is an error with the HTTP status that it calls for.
type Refusal struct {
	Status int
	error
}

// Refuse returns an error that is answered with a status.
func Refuse(status int, format string, args ...any) error {
	return &Refusal{status, fmt.Errorf(format, args...)}
}

// OpenLog opens the log that a request's parameter names.
func OpenLog(ctx context.Context, logs backend.Backend, name string) (backend.Log, error) {
	log, err := logs.Open(ctx, name)
	switch {
	case err == nil, ctx.Err() != nil:
		return log, err
	case !errors.Is(err, backend.ErrNotFound):
		return nil, Refuse(http.StatusUnprocessableEntity, "%w", err)
	case name == "":
		return nil, Refuse(http.StatusBadRequest, "name a log, as in ?log=NAME: /api/logs lists them")
	}
	return nil, Refuse(http.StatusNotFound, "%w", err)
}

func fail(w http.ResponseWriter, r *http.Request, log *slog.Logger, err error) {
	status := http.StatusInternalServerError
	if refused, ok := errors.AsType[*Refusal](err); ok {
		status = refused.Status
	} else if r.Context().Err() != nil {
		status, err = http.StatusServiceUnavailable, errors.New("the server is shutting down")
	} else {
		log.Warn("a request failed", "route", r.URL.Path, "log", r.URL.Query().Get("log"), "error", err)
	}
	w.Header().Del("Content-Disposition")
	http.Error(w, strings.ReplaceAll(err.Error(), "\n", "; "), status)
}
