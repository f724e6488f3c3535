// Package client reads a service that speaks the RTA API, version 2.
//
// A [Client] is an [rta.Source] whose readers are also [rta.Follower]. All the
// feeds of a session share one stream connection, which is kept up across
// drops and restarts of the service, with the missed samples filled in.
package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/wire"
)

// Options configures a [Client]. Only URL is required.
type Options struct {
	// URL locates the service, with or without its /rta/v2.
	URL string
	// StreamURL locates the stream service, if that is elsewhere.
	StreamURL string
	// Token is sent to both as a bearer token. It defaults to URL's token parameter.
	Token string
	// CacheBytes bounds the samples kept of finished sessions, and the recent
	// ones kept of each followed session. The default is 48 MiB.
	CacheBytes int64
	// BlockBytes bounds one decompressed chunk or burst. The default is 16 MiB.
	BlockBytes int64
	// Node, if this program also serves RTA, is its name in [wire.ViaHeader].
	Node string
	// Logger defaults to slog's.
	Logger *slog.Logger
	// OnRefusal is told of each bad record, and OnRetry of each lost or failed
	// stream connection. They are called from several goroutines.
	OnRefusal func(wire.Fault)
	OnRetry   func()
}

// Client reads one service. It is safe for concurrent use.
type Client struct {
	options Options
	// base and streamBase end in the API's prefix.
	base, streamBase string
	http             *http.Client
	log              *slog.Logger

	configs  *cache[string, rta.Config]
	samples  *sampleCache
	refusals refusalLog

	hubsMu sync.Mutex
	hubs   map[hubKey]*hub
	closed bool
	hubsUp sync.WaitGroup
}

const (
	apiPrefix = "/rta/v2"
	// configCacheBytes is measured in JSON, of which a Formula 1 car has about 10 MB.
	configCacheBytes = 64 << 20
)

// New returns a client. It does not contact the service.
func New(options Options) (*Client, error) {
	base, err := parseBase(options.URL, "http")
	if err != nil {
		return nil, err
	}
	streamBase, err := parseBase(cmp.Or(options.StreamURL, options.URL), "ws")
	if err != nil {
		return nil, err
	}
	options.Token = cmp.Or(options.Token, base.Query().Get("token"))
	base.RawQuery, streamBase.RawQuery = "", ""
	options.CacheBytes, options.BlockBytes = cmp.Or(options.CacheBytes, 48<<20), cmp.Or(options.BlockBytes, 16<<20)
	transport := &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		DialContext:         (&net.Dialer{Timeout: dialTime}).DialContext,
		TLSHandshakeTimeout: dialTime,
		ForceAttemptHTTP2:   true,
		MaxIdleConnsPerHost: 16,
		IdleConnTimeout:     time.Minute,
	}
	return &Client{
		options: options, base: base.String(), streamBase: streamBase.String(),
		http:    &http.Client{Transport: transport},
		log:     cmp.Or(options.Logger, slog.Default()).With("service", base.String()),
		configs: newCache[string, rta.Config](configCacheBytes),
		samples: newSampleCache(options.CacheBytes),
		hubs:    map[hubKey]*hub{},
	}, nil
}

// parseBase returns a URL that ends in the API's prefix, with the plain or secure form of a scheme.
func parseBase(text, scheme string) (*url.URL, error) {
	u, err := url.Parse(text)
	if err != nil {
		// The inner error does not repeat the URL, which may hold a token.
		return nil, fmt.Errorf("an RTA URL must look like http://HOST:PORT: %w", errors.Unwrap(err))
	}
	secure, known := map[string]string{"http": "", "ws": "", "https": "s", "wss": "s"}[u.Scheme]
	if !known || u.Host == "" {
		u.RawQuery = ""
		return nil, fmt.Errorf("RTA URL %q must look like http://HOST:PORT", u.Redacted())
	}
	if u.User != nil {
		return nil, fmt.Errorf("the RTA URL for %s has a user name, but RTA takes only a bearer token", u.Host)
	}
	u.Scheme, u.Fragment, u.RawPath = scheme+secure, "", ""
	u.Path = strings.TrimSuffix(strings.TrimRight(u.Path, "/"), apiPrefix) + apiPrefix
	return u, nil
}

// URL returns the base of the service's routes, without any token.
func (c *Client) URL() string { return c.base }

// Open returns a reader that is also an [rta.Follower].
func (c *Client) Open(ctx context.Context, identity string) (rta.Reader, error) {
	r := &reader{remote: remote{c, identity, c.via(ctx)}}
	if _, err := r.refresh(ctx); err != nil {
		return nil, err
	}
	return r, nil
}

// via returns the header for requests made on behalf of a context.
func (c *Client) via(ctx context.Context) string {
	return strings.Trim(wire.Via(ctx)+","+c.options.Node, ",")
}

// Close ends every feed and connection.
func (c *Client) Close() error {
	c.hubsMu.Lock()
	c.closed = true
	for _, h := range c.hubs {
		h.stop()
	}
	c.hubsMu.Unlock()
	c.hubsUp.Wait()
	c.http.CloseIdleConnections()
	return nil
}

// refusalLog keeps a flood of bad records from flooding the log.
type refusalLog struct {
	mu       sync.Mutex
	last     map[wire.Fault]time.Time
	unlogged int
}

// refused counts and logs an error that is a bad record, and reports whether it was one.
func (c *Client) refused(identity string, err error) bool {
	record, ok := errors.AsType[*wire.RecordError](err)
	if !ok {
		return false
	}
	if c.options.OnRefusal != nil {
		c.options.OnRefusal(record.Fault)
	}
	l := &c.refusals
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.last[record.Fault]) < 10*time.Second {
		l.unlogged++
		return true
	}
	c.log.Warn("refused an RTA record", "session", identity, "fault", record.Fault, "error", record.Detail, "unlogged", l.unlogged)
	if l.last == nil {
		l.last = map[wire.Fault]time.Time{}
	}
	l.last[record.Fault], l.unlogged = time.Now(), 0
	return true
}
