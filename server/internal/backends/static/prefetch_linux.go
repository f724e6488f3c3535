package static

import (
	"os"

	"golang.org/x/sys/unix"
)

// prefetch has the kernel start to read a file that is about to be sent.
func prefetch(file *os.File) {
	_ = unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_WILLNEED) // It is only advice.
}
