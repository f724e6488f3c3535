package access

import (
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/xvizd/xvizd/server/backend"
)

// Origins says which web pages may use the server, and by which names it may be called.
type Origins struct {
	// Allowed holds globs as [ParseOrigin] returns them. The server's own pages and
	// those on loopback are always allowed.
	Allowed []string
	// Hosts holds globs of the names that a loopback server answers to, beside
	// loopback's and those of the allowed origins.
	Hosts []string
	// Public says that the server listens beyond loopback, and so under any name.
	Public bool
}

// ParseOrigin returns an origin, or a glob of them, as browsers spell it.
func ParseOrigin(origin string) (string, error) {
	origin = strings.TrimSuffix(strings.ToLower(origin), "/")
	if origin == "*" || origin == "null" {
		return origin, nil
	}
	scheme, host, _ := strings.Cut(origin, "://")
	if scheme == "" || host == "" || strings.ContainsAny(host, "/?# ") {
		return "", fmt.Errorf("want an origin such as https://example.com:8080, got %q", origin)
	}
	switch scheme {
	case "http":
		return strings.TrimSuffix(origin, ":80"), nil
	case "https":
		return strings.TrimSuffix(origin, ":443"), nil
	}
	return origin, nil
}

// IsLoopback reports whether a host name or address, without a port, is this machine's own.
func IsLoopback(host string) bool {
	host = strings.TrimSuffix(strings.ToLower(host), ".")
	if address, err := netip.ParseAddr(host); err == nil {
		return address.Unmap().IsLoopback()
	}
	return host == "localhost" || strings.HasSuffix(host, ".localhost")
}

func hostname(hostPort string) string {
	return strings.ToLower((&url.URL{Host: hostPort}).Hostname())
}

// CheckHost refuses a request that reached loopback under a foreign name, as one
// does from a page that has pointed its own domain there.
func (o Origins) CheckHost(r *http.Request) error {
	local, _ := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	name := hostname(r.Host)
	if o.Public || local == nil || !local.IP.IsLoopback() || name == "" || IsLoopback(name) || anyMatch(o.Hosts, name) {
		return nil
	}
	for _, origin := range o.Allowed {
		if _, host, ok := strings.Cut(origin, "://"); ok && backend.Match(hostname(strings.TrimSuffix(host, ":*")), name) {
			return nil
		}
	}
	return fmt.Errorf("this server is on loopback, and does not answer to the host %.100q: see --allow-host", name)
}

// CheckOrigin refuses a request from a foreign web page.
func (o Origins) CheckOrigin(r *http.Request) error {
	origin := strings.ToLower(r.Header.Get("Origin"))
	if origin == "" || anyMatch(o.Allowed, origin) {
		return nil
	}
	if page, err := url.Parse(origin); err == nil && page.Host != "" {
		if IsLoopback(page.Hostname()) || strings.EqualFold(page.Host, r.Host) {
			return nil
		}
	}
	return fmt.Errorf("pages from the origin %.100q may not use this server: see --allow-origin", origin)
}
