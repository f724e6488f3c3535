package durable

import (
	"errors"
	"fmt"
	"os"
	"runtime"

	"github.com/gofrs/flock"
)

// ErrLocked means that another holds a lock, in this process or another.
var ErrLocked = errors.New("another writer has the recording open")

// Lock takes the lock that a file stands for, without waiting. The file lasts until unlock.
// The system lets go of the lock if the process dies.
func Lock(path string) (unlock func(), err error) {
	for {
		file := flock.New(path, flock.SetPermissions(0o644))
		if locked, err := file.TryLock(); err != nil {
			return nil, fmt.Errorf("locking %s: %w", path, err)
		} else if !locked {
			return nil, ErrLocked
		}
		held, err := file.Stat()
		if err != nil {
			return nil, errors.Join(err, file.Unlock())
		}
		if named, err := os.Stat(path); err == nil && os.SameFile(held, named) {
			return func() { removeLock(file) }, nil
		}
		// The last holder deleted the file after we opened it.
		_ = file.Unlock()
	}
}

func removeLock(file *flock.Flock) {
	if runtime.GOOS == "windows" {
		// Windows deletes no open file, and so no lock that another has just taken.
		_ = file.Unlock()
		_ = os.Remove(file.Path())
		return
	}
	_ = os.Remove(file.Path())
	_ = file.Unlock()
}
