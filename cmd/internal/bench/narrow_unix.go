//go:build unix

package bench

import (
	"errors"
	"syscall"
)

// narrowSocket gives a socket the small segments and window of a poor link. On
// loopback the kernel would otherwise take megabytes before the server felt a stall.
func narrowSocket(socket syscall.RawConn) (err error) {
	const segmentBytes, windowBytes = 536, 4 << 10
	controlErr := socket.Control(func(fd uintptr) {
		err = errors.Join(
			syscall.SetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_MAXSEG, segmentBytes),
			syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_RCVBUF, windowBytes),
		)
	})
	return errors.Join(controlErr, err)
}
