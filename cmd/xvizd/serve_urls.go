package main

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/url"
	"path"
	"strconv"
	"strings"

	"github.com/xvizd/xvizd/server"
)

// printedLogs is how many logs are shown at the start.
const printedLogs = 10

// printURLs says what to open. The first line does not wait for the logs to be listed.
func printURLs(ctx context.Context, w io.Writer, s *server.Server, config server.Config, address net.Addr) {
	listening := address.(*net.TCPAddr)
	host := strings.Trim(config.Host, "[]")
	if host == "" || listening.IP.IsUnspecified() {
		host = "127.0.0.1"
	}
	base := url.URL{
		Scheme: "http",
		Host:   net.JoinHostPort(host, strconv.Itoa(listening.Port)),
		Path:   strings.TrimSuffix(path.Join("/", config.PathPrefix), "/") + "/",
	}
	if config.TLS.Cert != "" {
		base.Scheme = "https"
	}
	fmt.Fprintf(w, "Open %s in a browser.\n", &base)

	logs, _ := s.Logs(ctx) // The page shows what could not be listed.
	if ctx.Err() != nil {
		return
	}
	if len(logs) == 0 {
		fmt.Fprintf(w, "There are no logs yet: add -d DIR or --demo, or POST samples to %singest/NAME\n", &base)
		return
	}
	fmt.Fprintln(w, "Other XVIZ viewers connect to:")
	for _, entry := range logs[:min(len(logs), printedLogs)] {
		socket := url.URL{Scheme: strings.Replace(base.Scheme, "http", "ws", 1), Host: base.Host, Path: base.Path + entry.Name}
		note := ""
		if entry.Live {
			note = " (live)"
		}
		fmt.Fprintf(w, "  %s%s\n", &socket, note)
	}
	if len(logs) > printedLogs {
		fmt.Fprintf(w, "  and %d more, listed at %sapi/logs\n", len(logs)-printedLogs, &base)
	}
}
