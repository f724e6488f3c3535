package server

import (
	"context"
	"crypto/tls"
	"net"
	"sync"
	"sync/atomic"
)

// spareConnections is how many sockets past the limit are let in to be told so.
// Any more are closed unanswered.
const spareConnections = 128

// countingListener holds a listener's sockets to the limit.
type countingListener struct {
	net.Listener
	limit   int64
	open    atomic.Int64
	metrics *metrics
}

// countedConn embeds the concrete type, so as to keep its vectored writes.
type countedConn struct {
	*net.TCPConn
	excess  bool
	release func()
}

func (l *countingListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		tcp, ok := conn.(*net.TCPConn)
		if err != nil || !ok {
			return conn, err // The handler still counts its requests.
		}
		if l.open.Load() >= l.limit+spareConnections {
			l.metrics.refused.WithLabelValues("connections").Inc()
			conn.Close()
			continue
		}
		l.metrics.connections.Inc()
		return &countedConn{TCPConn: tcp, excess: l.open.Add(1) > l.limit, release: sync.OnceFunc(func() {
			l.open.Add(-1)
			l.metrics.connections.Dec()
		})}, nil
	}
}

func (c *countedConn) Close() error {
	c.release()
	return c.TCPConn.Close()
}

type excessKey struct{}

func markExcess(ctx context.Context, conn net.Conn) context.Context {
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	if counted, ok := conn.(*countedConn); ok && counted.excess {
		return context.WithValue(ctx, excessKey{}, true)
	}
	return ctx
}

func isExcess(ctx context.Context) bool { return ctx.Value(excessKey{}) != nil }
