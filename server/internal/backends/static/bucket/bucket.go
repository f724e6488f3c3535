// Package bucket reads a prefix in S3-compatible storage as a tree of folders.
package bucket

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"path"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/s3utils"
)

const (
	scheme = "s3://"
	// attempts rides out a throttled or dropped request without keeping a viewer
	// waiting long on a service that is down.
	attempts = 3
	// idleConnections covers a few viewers who all read ahead.
	idleConnections = 128
)

// Tests replace these.
var (
	dial = (&net.Dialer{Timeout: 10 * time.Second}).DialContext
	// stallTime is how long an answer may bring nothing.
	stallTime = 20 * time.Second
)

// Bucket is a prefix in a bucket. It is safe for concurrent use.
type Bucket struct {
	client       minio.Core
	transport    *http.Transport
	name, prefix string
}

// IsURL reports whether a directory's name is that of a bucket.
func IsURL(dir string) bool { return strings.HasPrefix(dir, scheme) }

// New returns s3://BUCKET or s3://BUCKET/PREFIX. It makes no request.
func New(address string, config Config) (*Bucket, error) {
	name, prefix, _ := strings.Cut(strings.TrimPrefix(address, scheme), "/")
	if err := s3utils.CheckValidBucketName(name); err != nil {
		return nil, err
	}
	if prefix = strings.Trim(prefix, "/"); prefix != "" && !fs.ValidPath(prefix) {
		return nil, fmt.Errorf("the prefix %q has an empty, . or .. part", prefix)
	}
	endpoint, err := config.endpoint()
	if err != nil {
		return nil, err
	}
	options := minio.Options{Secure: endpoint.Scheme == "https", Region: config.region(), MaxRetries: attempts}
	if options.Creds, err = config.credentials(); err != nil {
		return nil, err
	}
	if config.VirtualHosts {
		options.BucketLookup = minio.BucketLookupDNS
	}
	transport, err := minio.DefaultTransport(options.Secure)
	if err != nil {
		return nil, err
	}
	transport.DialContext, transport.MaxIdleConnsPerHost = dial, idleConnections
	options.Transport = stallGuard{transport, stallTime}
	client, err := minio.NewCore(endpoint.Host, &options)
	if err != nil {
		return nil, err
	}
	return &Bucket{client: *client, transport: transport, name: name, prefix: prefix}, nil
}

func (b *Bucket) String() string { return scheme + path.Join(b.name, b.prefix) }

// Close closes the idle connections.
func (b *Bucket) Close() error {
	b.transport.CloseIdleConnections()
	return nil
}

// Folder returns a folder by its path below the prefix, "." being the top. Its
// requests end with ctx.
func (b *Bucket) Folder(ctx context.Context, dir string) (*Folder, error) {
	if !fs.ValidPath(dir) {
		return nil, fs.ErrInvalid
	}
	f := &Folder{bucket: b, ctx: ctx}
	if key := path.Join(b.prefix, dir); key != "." {
		f.prefix = key + "/"
	}
	return f, nil
}

// explain leaves out the URL, which viewers have no business seeing.
func explain(err error) error {
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return failure.Err
	}
	switch response := minio.ToErrorResponse(err); {
	case response.Code == minio.NoSuchKey:
		return fs.ErrNotExist
	case response.Code != "":
		return fmt.Errorf("%s: %w", response.Code, err)
	}
	return err
}
