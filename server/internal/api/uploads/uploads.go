// Package uploads serves PUT /api/files/NAME, which keeps a file where it is served as a log.
package uploads

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"

	"github.com/xvizd/xvizd/internal/memory"
	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/server/internal/access"
	"github.com/xvizd/xvizd/server/internal/api/reply"
	"github.com/xvizd/xvizd/server/limits"
)

const (
	// Pattern is the route's.
	Pattern = "PUT /api/files/{name...}"
	// Folder holds the uploads, and so starts the names of their logs.
	Folder = "uploads"
	// incomingFolder lies beside it, hidden from listings, and has a folder for each file that is being received.
	incomingFolder = ".incoming"
)

// Options is what uploads need.
type Options struct {
	// Dir is served as a folder of files. It is made by the first upload.
	Dir     string
	Formats []files.Format
	// Served reports whether any log has a name.
	Served func(ctx context.Context, name string) bool
	Limits limits.Limits
	Budget *memory.Budget
	Logger *slog.Logger
}

// Service is the route's handler.
type Service struct {
	options Options

	// mu also makes counting the folder and adding to it take turns.
	mu sync.Mutex
	// receiving is the room that is set aside for the uploads under way.
	receiving usage
}

// New removes what was being received when the last server stopped.
func New(options Options) *Service {
	if err := os.RemoveAll(filepath.Join(options.Dir, incomingFolder)); err != nil {
		options.Logger.Warn("unfinished uploads could not be removed", "error", err)
	}
	return &Service{options: options}
}

func (s *Service) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	name := Folder + "/" + r.PathValue("name")
	if !access.MayIngest(r.Context(), name) {
		http.Error(w, fmt.Sprintf("the token may not upload %.200q", name), http.StatusForbidden)
		return
	}
	log, err := s.take(r, name)
	if err != nil {
		s.fail(w, r, name, err)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(http.StatusCreated)
	_ = json.NewEncoder(w).Encode(struct {
		Log string `json:"log,omitempty"`
	}{log})
}

func (s *Service) fail(w http.ResponseWriter, r *http.Request, name string, err error) {
	status := http.StatusInternalServerError
	switch refused, ok := errors.AsType[*reply.Refusal](err); {
	case ok:
		status, err = refused.Status, refused
	case errors.Is(err, syscall.ENOSPC):
		status, err = http.StatusInsufficientStorage, errors.New("the server's disk is full")
	case r.Context().Err() != nil:
		status, err = http.StatusServiceUnavailable, errors.New("the upload was interrupted")
	default:
		s.options.Logger.Error("an upload could not be kept", "file", name, "error", err)
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathErr.Err // The server's paths are not the sender's business.
		}
		err = fmt.Errorf("the server could not keep the file: %w", err)
	}
	// Most clients see an answer only once they have sent all, unless they asked first.
	if status != http.StatusRequestEntityTooLarge && r.Header.Get("Expect") == "" {
		_, _ = io.CopyN(io.Discard, r.Body, s.options.Limits.UploadBytes)
	}
	http.Error(w, err.Error(), status)
}

// take keeps a request's body under a path in Dir, and returns the name of its log, if it is one.
func (s *Service) take(r *http.Request, name string) (log string, err error) {
	if err := checkName(name); err != nil {
		return "", err
	}
	if encoding := r.Header.Get("Content-Encoding"); encoding != "" && !strings.EqualFold(encoding, "identity") {
		return "", reply.Refuse(http.StatusUnsupportedMediaType, "a file is kept as it is sent, so it may have no Content-Encoding")
	}
	if err := os.MkdirAll(filepath.Join(s.options.Dir, incomingFolder), 0o700); err != nil {
		return "", err
	}
	root, err := os.OpenRoot(s.options.Dir)
	if err != nil {
		return "", err
	}
	defer root.Close()
	if isTaken(root, name) || s.options.Served(r.Context(), name) {
		return "", taken(name)
	}
	room, err := s.reserve(root, r.ContentLength)
	if err != nil {
		return "", err
	}
	defer s.release(room)
	stage, err := os.MkdirTemp(filepath.Join(s.options.Dir, incomingFolder), "")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(stage)
	if err := s.receive(r.Body, room, filepath.Join(stage, name)); err != nil {
		return "", err
	}
	isLog, err := s.examine(r.Context(), stage, name)
	if err != nil {
		return "", err
	}
	if err := s.place(root, path.Join(incomingFolder, filepath.Base(stage), name), name, room); err != nil || !isLog {
		return "", err
	}
	return s.logOf(root.FS(), name), nil
}

// logOf returns a file's name, or its folder's if it is a part of a log.
func (s *Service) logOf(served fs.FS, name string) string {
	for _, format := range s.options.Formats {
		if format.Parts != nil && slices.Contains(format.Parts(served, path.Dir(name)), name) {
			return path.Dir(name)
		}
	}
	return name
}

// isTaken reports whether a path exists, or leads through a file.
func isTaken(root *os.Root, name string) bool {
	_, err := root.Lstat(name)
	return err == nil || errors.Is(err, syscall.ENOTDIR)
}

func taken(name string) error {
	return reply.Refuse(http.StatusConflict, "the name %q is taken, and an upload never overwrites; give the file another", name)
}
