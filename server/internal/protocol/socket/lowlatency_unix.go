//go:build linux || darwin

package socket

import (
	"crypto/tls"
	"syscall"

	"golang.org/x/sys/unix"
)

// unsentBytes replaces the megabytes that the kernel would queue, which are
// minutes of a slow viewer's live data that could no longer be skipped.
const unsentBytes = 128 << 10

// PreferLatency keeps little unsent data in the kernel, where it can.
func (c *Conn) PreferLatency() {
	conn := c.raw.Conn
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	system, ok := conn.(syscall.Conn)
	if !ok {
		return
	}
	if raw, err := system.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, unsentBytes)
		})
	}
}
