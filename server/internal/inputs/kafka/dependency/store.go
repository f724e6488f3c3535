// Package dependency stores and fetches the documents that Advanced Streams refer
// to by id: data formats and configurations.
package dependency

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/xvizd/xvizd/internal/durable"
	"github.com/xvizd/xvizd/rta/aas"
)

// maxDocumentBytes is several times a configuration of 50,000 parameters.
const maxDocumentBytes = 128 << 20

// Key names a dependency.
type Key struct{ Type, ID string }

func (k Key) String() string { return k.Type + " " + k.ID }

// Store holds the documents that streams refer to.
type Store interface {
	// Get wraps fs.ErrNotExist if the answer is that there is no such document.
	Get(ctx context.Context, key Key) ([]byte, error)
	Put(ctx context.Context, kind string, document []byte) (id string, err error)
}

// Open takes a service's URL or a folder, neither of which need exist yet.
func Open(location, group string) (Store, error) {
	if !strings.Contains(location, "://") {
		return Folder(location), nil
	}
	base, err := url.Parse(location)
	if err != nil || base.Host == "" || base.Scheme != "http" && base.Scheme != "https" {
		return nil, errors.New("dependencies: want a folder, or a URL such as http://HOST:8180/api/dependencies/")
	}
	if group = cmp.Or(group, "dev"); !aas.ValidDependencyID(group) {
		return nil, fmt.Errorf("dependency_group is %q: want up to 64 letters, digits, - and _", group)
	}
	if base.Path == "" {
		base.Path = "/api/dependencies"
	}
	return service{base.JoinPath(group)}, nil
}

// Folder is a [Store] of files named TYPE/ID.json or ID.json.
type Folder string

// Get implements [Store].
func (f Folder) Get(_ context.Context, key Key) ([]byte, error) {
	name := key.ID + ".json"
	file, err := os.Open(filepath.Join(string(f), key.Type, name))
	if err != nil {
		var flatErr error
		if file, flatErr = os.Open(filepath.Join(string(f), name)); flatErr != nil {
			return nil, err
		}
	}
	defer file.Close()
	// Windows PowerShell saves a download as UTF-16.
	return readDocument(transform.NewReader(file, unicode.BOMOverride(transform.Nop)))
}

// Put implements [Store].
func (f Folder) Put(_ context.Context, kind string, document []byte) (string, error) {
	id := ShortHash(document)
	return id, durable.Replace(filepath.Join(string(f), kind, id+".json"), document)
}

// ShortHash looks like the ids that McLaren's service gives.
func ShortHash(content []byte) string {
	hash := sha256.Sum256(content)
	return hex.EncodeToString(hash[:6])
}

func readDocument(r io.Reader) ([]byte, error) {
	document, err := io.ReadAll(io.LimitReader(r, maxDocumentBytes+1))
	if len(document) > maxDocumentBytes {
		return nil, fmt.Errorf("the document is larger than %d bytes", maxDocumentBytes)
	}
	return document, err
}

type service struct{ group *url.URL }

func (s service) Get(ctx context.Context, key Key) ([]byte, error) {
	_, document, err := call(ctx, http.MethodGet, s.group.JoinPath(key.Type, key.ID), nil)
	return document, err
}

func (s service) Put(ctx context.Context, kind string, document []byte) (string, error) {
	address := s.group.JoinPath(kind)
	header, _, err := call(ctx, http.MethodPost, address, document)
	id := header.Get("X-Dependency-Id")
	if err == nil && !aas.ValidDependencyID(id) {
		err = fmt.Errorf("POST %s: the answer has no valid x-dependency-id header", address.Redacted())
	}
	return id, err
}

func call(ctx context.Context, method string, address *url.URL, body []byte) (http.Header, []byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, address.String(), bytes.NewReader(body))
	if err != nil {
		return nil, nil, err
	}
	if body != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	// Documents are fetched too seldom for a connection to be worth keeping.
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, nil, err
	}
	defer response.Body.Close()
	switch {
	case response.StatusCode == http.StatusNotFound:
		return nil, nil, fmt.Errorf("%s %s: %s: %w", method, address.Redacted(), response.Status, fs.ErrNotExist)
	case response.StatusCode/100 != 2:
		return nil, nil, fmt.Errorf("%s %s: %s", method, address.Redacted(), response.Status)
	}
	answer, err := readDocument(response.Body)
	return response.Header, answer, err
}
