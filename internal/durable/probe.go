package durable

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// probeBytes is about what a commit needs. A file system that is full may still take an empty file.
const probeBytes = 256 << 10

// Probe finds out whether files can be written in a folder. It does not make a
// folder that is missing, but tries the nearest one above it.
func Probe(dir string) error {
	for parent := filepath.Dir(dir); parent != dir; dir, parent = parent, filepath.Dir(parent) {
		if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
			break
		}
	}
	file, err := os.CreateTemp(dir, ".probe-*"+TemporarySuffix)
	if err == nil {
		// Zeros would take no room where the file system compresses.
		_, err = io.CopyN(file, rand.Reader, probeBytes)
		err = cmp.Or(err, file.Close(), os.Remove(file.Name()))
	}
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("cannot write in %s: %w", dir, failure.Err)
	}
	return err
}
