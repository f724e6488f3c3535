//go:build !unix

package bench

import "syscall"

// narrowSocket leaves the socket as it is, so a stall takes longer to reach the server.
func narrowSocket(syscall.RawConn) error { return nil }
