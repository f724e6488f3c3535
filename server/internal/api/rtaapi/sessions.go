package rtaapi

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/access"
)

const defaultPageSize = 100

// list returns the sessions in a folder's subtree that the request may read.
func (a *API) list(ctx context.Context, folder string) ([]rta.Session, error) {
	if a.looped(ctx) {
		return []rta.Session{}, nil
	}
	all, err := a.source.Sessions(ctx)
	if err != nil {
		if len(all) == 0 {
			return nil, err
		}
		a.Logger.Debug("some RTA sessions cannot be listed", "error", err)
	}
	sessions := []rta.Session{}
	for _, session := range all {
		if access.MayRead(ctx, session.Identity) && (folder == "" || strings.HasPrefix(session.Identity, folder+"/")) {
			sessions = append(sessions, session)
		}
	}
	return sessions, nil
}

// topLevel leaves out the sessions that are another's children.
func topLevel(sessions []rta.Session) []rta.Session {
	children := map[string]bool{}
	for _, session := range sessions {
		for _, child := range session.Children {
			children[child] = children[child] || child != session.Identity
		}
	}
	return slices.DeleteFunc(sessions, func(s rta.Session) bool { return children[s.Identity] })
}

func (a *API) serveSessions(w http.ResponseWriter, r *http.Request) error {
	if err := r.ParseForm(); err != nil {
		if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
			return statusError{http.StatusRequestEntityTooLarge, fmt.Errorf("the form is over limits.request_bytes (%d)", tooLarge.Limit)}
		}
		return badRequest("form: %w", err)
	}
	if r.Method == http.MethodPost && r.ContentLength > 0 && len(r.PostForm) == 0 {
		return statusError{http.StatusUnsupportedMediaType, errors.New("the body must be application/x-www-form-urlencoded")}
	}
	index, errIndex := wholeNumber(r.Form, "pageIndex")
	size, errSize := wholeNumber(r.Form, "pageSize")
	// Generated clients send 0 for a size that was never set.
	size = cmp.Or(size, defaultPageSize)
	matches, errQuery := parseQuery(r.Form.Get("query"), a.Limits.RequestDepth)
	if err := errors.Join(errIndex, errSize, errQuery); err != nil {
		return badRequest("%w", err)
	}
	sessions, err := a.list(r.Context(), r.Form.Get("folder"))
	if err != nil {
		return err
	}
	sessions = slices.DeleteFunc(topLevel(sessions), func(s rta.Session) bool { return !matches(&s) })
	sortSessions(sessions, r.Form["sort"])
	count := int64(len(sessions))
	page := sessions[min(index*size, count):min((index+1)*size, count)]
	return writeJSON(w, jsonMediaType, map[string]any{"sessions": page})
}

func wholeNumber(form url.Values, key string) (int64, error) {
	if form.Get(key) == "" {
		return 0, nil
	}
	n, err := strconv.ParseInt(form.Get(key), 10, 32)
	if err != nil || n < 0 {
		return 0, fmt.Errorf("%s: %.40q is not a 32-bit integer of at least 0", key, form.Get(key))
	}
	return n, nil
}

func (a *API) serveSession(w http.ResponseWriter, r *http.Request) error {
	reader, session, err := a.open(r.Context(), r.PathValue("identity"))
	if err != nil {
		return err
	}
	defer reader.Close()
	return writeJSON(w, jsonMediaType, session)
}

type folder struct {
	Identity    string `json:"identity"`
	Label       string `json:"label"`
	Description string `json:"description"`
	HasChildren bool   `json:"hasChildren"`
}

// serveFolders takes the slashes in identities as a tree, as they are for files.
func (a *API) serveFolders(w http.ResponseWriter, r *http.Request) error {
	parent := r.PathValue("parent")
	sessions, err := a.list(r.Context(), parent)
	if err != nil {
		return err
	}
	if parent != "" {
		parent += "/"
	}
	nested := map[string]bool{}
	for _, session := range topLevel(sessions) {
		if name, rest, ok := strings.Cut(session.Identity[len(parent):], "/"); ok && name != "" {
			nested[name] = nested[name] || strings.Contains(rest, "/")
		}
	}
	folders := []folder{}
	for _, name := range slices.Sorted(maps.Keys(nested)) {
		folders = append(folders, folder{parent + name, name, parent + name, nested[name]})
	}
	return writeJSON(w, jsonMediaType, folders)
}
