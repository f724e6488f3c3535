package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/access"
)

const (
	// drainTime is how long HTTP requests under way have to finish at shutdown.
	drainTime = 3 * time.Second
	// headerBytes bounds a request's headers, with a URL that names a thousand streams.
	headerBytes = 128 << 10
)

// Listen listens on the configuration's host and port. Beyond loopback it needs a
// token, or AllowAnonymous.
func Listen(config Config) (net.Listener, error) {
	if _, err := config.settings(); err != nil {
		return nil, err
	}
	if !access.IsLoopback(config.host()) && len(config.Tokens) == 0 && !config.AllowAnonymous {
		return nil, fmt.Errorf("on %s, anyone who reaches this machine could read and write its logs: "+
			"set a token (--token), or allow that with --allow-anonymous", config.host())
	}
	return net.Listen("tcp", net.JoinHostPort(config.host(), strconv.Itoa(config.Port)))
}

// Serve serves on a listener, with TLS if it is configured, until ctx ends or the
// server is closed. It then lets requests under way finish, and closes the server.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	bounds := s.settings.limits
	web := &http.Server{
		Handler:           s,
		ReadHeaderTimeout: bounds.HandshakeTime,
		IdleTimeout:       bounds.IdleTime,
		MaxHeaderBytes:    headerBytes,
		ConnContext:       markExcess,
		ErrorLog:          slog.NewLogLogger(s.parts.log.Handler(), slog.LevelWarn),
	}
	listener = &countingListener{Listener: listener, limit: int64(bounds.Connections), metrics: s.metrics}
	if s.certificate != nil {
		listener = tls.NewListener(listener, &tls.Config{GetCertificate: s.certificate.get, MinVersion: tls.VersionTLS12})
	}
	failed := make(chan error, 1)
	var serving sync.WaitGroup
	serving.Go(func() { failed <- web.Serve(listener) })
	var err error
	select {
	case err = <-failed:
	case <-ctx.Done():
	case <-s.ctx.Done():
	}
	draining, cancel := context.WithTimeout(context.Background(), drainTime)
	defer cancel()
	if web.Shutdown(draining) != nil {
		web.Close()
	}
	serving.Wait()
	return errors.Join(err, s.Close())
}

// Logs lists every log, as /api/logs does. It may return some with an error.
func (s *Server) Logs(ctx context.Context) ([]backend.Entry, error) { return s.logs.List(ctx) }
