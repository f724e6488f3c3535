package kafka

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

	"github.com/xvizd/xvizd/rta/aas"
)

// maxDocumentBytes is several times a configuration of 50,000 parameters.
const maxDocumentBytes = 128 << 20

// documentKey names a dependency.
type documentKey struct{ Type, ID string }

func (k documentKey) String() string { return k.Type + " " + k.ID }

// Dependencies holds the documents that streams refer to.
type Dependencies interface {
	// get wraps fs.ErrNotExist if the answer is that there is no such document.
	get(ctx context.Context, key documentKey) ([]byte, error)
	put(ctx context.Context, kind string, document []byte) (id string, err error)
}

// OpenDependencies takes a service's URL or a folder, neither of which need exist yet.
func OpenDependencies(location, group string) (Dependencies, error) {
	if !strings.Contains(location, "://") {
		return dependencyFolder(location), nil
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
	return dependencyService{base.JoinPath(group)}, nil
}

type dependencyFolder string

func (f dependencyFolder) get(_ context.Context, key documentKey) ([]byte, error) {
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

func (f dependencyFolder) put(_ context.Context, kind string, document []byte) (string, error) {
	id, dir := shortHash(document), filepath.Join(string(f), kind)
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return "", err
	}
	// A recorder must never see half a document.
	file, err := os.CreateTemp(dir, ".new-")
	if err != nil {
		return "", err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(document)
	if err = errors.Join(err, file.Chmod(0o640), file.Close()); err != nil {
		return "", err
	}
	return id, os.Rename(file.Name(), filepath.Join(dir, id+".json"))
}

// shortHash looks like the ids that McLaren's service gives.
func shortHash(content []byte) string {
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

type dependencyService struct{ group *url.URL }

func (s dependencyService) get(ctx context.Context, key documentKey) ([]byte, error) {
	_, document, err := call(ctx, http.MethodGet, s.group.JoinPath(key.Type, key.ID), nil)
	return document, err
}

func (s dependencyService) put(ctx context.Context, kind string, document []byte) (string, error) {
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
