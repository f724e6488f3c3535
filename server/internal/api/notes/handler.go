package notes

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/access"
	"github.com/xvizd/xvizd/server/internal/api/reply"
	"github.com/xvizd/xvizd/server/limits"
)

const (
	// fileExpansion is how many times its size a file takes: read, decoded and encoded again.
	fileExpansion = 4
	// escapedBytes is the most that JSON makes of a byte, and otherBytes is room for a note's other members.
	escapedBytes, otherBytes = 6, 4 << 10
	authorBytes              = 200
	idLength                 = 12
)

// Service keeps the notes of a server's logs.
type Service struct {
	Dir string
	// Logs is all of them, within a request's rights.
	Logs   backend.Backend
	Limits limits.Limits
	Reply  reply.Options
}

// Routes returns the handlers by their patterns.
func (s *Service) Routes() map[string]http.Handler {
	return map[string]http.Handler{
		"GET /api/notes":    s.Reply.Handler(s.list),
		"POST /api/notes":   s.writing(s.add),
		"PUT /api/notes":    s.writing(s.replace),
		"DELETE /api/notes": s.writing(s.remove),
	}
}

func (s *Service) checkExists(ctx context.Context, name string) error {
	log, err := reply.OpenLog(ctx, s.Logs, name)
	if err != nil {
		return err
	}
	return log.Close()
}

func (s *Service) list(w *reply.Writer, r *http.Request) error {
	ctx, log := r.Context(), r.URL.Query().Get("log")
	if !access.MayRead(ctx, log) {
		return reply.Refuse(http.StatusNotFound, "%w for this token: %.200q", backend.ErrNotFound, log)
	}
	f, writable := fileOf(s.Dir, log), access.MayIngest(ctx, log)
	release, err := w.Reserve(ctx, fileExpansion*f.size())
	if err != nil {
		return err
	}
	defer release()
	data, err := f.read()
	if err != nil {
		return err
	}
	sum := sha256.Sum256(data)
	tag := fmt.Sprintf(`"%x-%t"`, sum[:12], writable)
	// A poll opens no log. A proxy that compresses makes the tag a weak one.
	unchanged := strings.Contains(r.Header.Get("If-None-Match"), tag)
	notes := []note{}
	switch {
	case unchanged:
	case data == nil:
		err = s.checkExists(ctx, log)
	default:
		notes, err = f.decode(data)
	}
	if err != nil {
		return err
	}
	w.Header().Set("Cache-Control", "private, no-cache")
	w.Header().Add("Vary", "Authorization")
	if w.Header().Set("ETag", tag); unchanged {
		w.WriteHeader(http.StatusNotModified)
		return nil
	}
	slices.SortStableFunc(notes, func(a, b note) int { return cmp.Compare(*a.Time, *b.Time) })
	return writeJSON(w, http.StatusOK, map[string]any{"notes": notes, "writable": writable})
}

func writeJSON(w http.ResponseWriter, status int, body any) error {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	return json.NewEncoder(w).Encode(body)
}

func (s *Service) writing(serve func(w *reply.Writer, r *http.Request, log string) error) http.Handler {
	return s.Reply.Handler(func(w *reply.Writer, r *http.Request) error {
		log := r.URL.Query().Get("log")
		if !access.MayIngest(r.Context(), log) {
			return reply.Refuse(http.StatusForbidden, "the token may not write the notes of %.200q: that needs the right to ingest", log)
		}
		return serve(w, r, log)
	})
}

func (s *Service) change(w *reply.Writer, r *http.Request, log string, edit func([]note) ([]note, error)) error {
	f := fileOf(s.Dir, log)
	release, err := w.Reserve(r.Context(), fileExpansion*f.size())
	if err != nil {
		return err
	}
	defer release()
	if err = f.change(r.Context(), log, edit); errors.Is(err, syscall.ENOSPC) {
		return reply.Refuse(http.StatusInsufficientStorage, "the server's disk is full")
	}
	return err
}

func (s *Service) add(w *reply.Writer, r *http.Request, log string) error {
	n, err := s.readNote(r)
	if err != nil {
		return err
	}
	// A rig's token may write what it may not read.
	if err := s.checkExists(access.WithRights(r.Context(), access.Rights{Read: []string{"*"}}), log); err != nil {
		return err
	}
	n.ID, n.Created = rand.Text()[:idLength], n.Updated
	err = s.change(w, r, log, func(notes []note) ([]note, error) {
		if len(notes) >= s.Limits.Notes {
			return nil, reply.Refuse(http.StatusConflict, "the log has %d notes, which is the limit (limits.notes): delete some", len(notes))
		}
		return append(notes, n), nil
	})
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusCreated, n)
}

func (s *Service) replace(w *reply.Writer, r *http.Request, log string) error {
	n, err := s.readNote(r)
	if err != nil {
		return err
	}
	err = s.change(w, r, log, func(notes []note) ([]note, error) {
		i, err := find(notes, r)
		if err == nil {
			n.ID, n.Created = notes[i].ID, notes[i].Created
			notes[i] = n
		}
		return notes, err
	})
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, n)
}

func (s *Service) remove(w *reply.Writer, r *http.Request, log string) error {
	err := s.change(w, r, log, func(notes []note) ([]note, error) {
		i, err := find(notes, r)
		if err != nil {
			return nil, err
		}
		return slices.Delete(notes, i, i+1), nil
	})
	if err == nil {
		w.WriteHeader(http.StatusNoContent)
	}
	return err
}

func find(notes []note, r *http.Request) (int, error) {
	id := r.URL.Query().Get("id")
	if id == "" {
		return 0, reply.Refuse(http.StatusBadRequest, "name a note, as in &id=ID")
	}
	i := slices.IndexFunc(notes, func(n note) bool { return n.ID == id })
	if i < 0 {
		return 0, reply.Refuse(http.StatusNotFound, "the log has no note %.40q: it may have been deleted", id)
	}
	return i, nil
}

// readNote takes a listed note as it is, though its id and dates are the server's to set.
func (s *Service) readNote(r *http.Request) (n note, err error) {
	body := &io.LimitedReader{R: r.Body, N: escapedBytes*s.Limits.NoteBytes + otherBytes}
	decoder := json.NewDecoder(body)
	decoder.DisallowUnknownFields()
	switch err = decoder.Decode(&n); {
	case body.N == 0, int64(len(n.Text)) > s.Limits.NoteBytes:
		return n, reply.Refuse(http.StatusRequestEntityTooLarge, "a note may have %d bytes of text (limits.note_bytes)", s.Limits.NoteBytes)
	case err != nil, decoder.More():
		err = fmt.Errorf(`want one object such as {"time": 12.5, "end_time": 14, "text": "Lock-up"}: %w`, cmp.Or(err, errors.New("more follows it")))
	case n.Time == nil:
		err = errors.New("a note needs a time, in seconds")
	case n.EndTime != nil && *n.EndTime < *n.Time:
		err = errors.New("end_time is before time")
	case strings.TrimSpace(n.Text) == "":
		err = errors.New("a note needs a text")
	case len(n.Author) > authorBytes:
		err = fmt.Errorf("author may have %d bytes", authorBytes)
	}
	if err != nil {
		return n, reply.Refuse(http.StatusBadRequest, "%w", err)
	}
	n.Updated = time.Now().UTC().Truncate(time.Millisecond)
	return n, nil
}
