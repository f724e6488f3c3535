package static

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
)

const (
	temporarySuffix = ".tmp"
	// writersAtOnce lets a file system flush a batch's files together.
	writersAtOnce = 16
)

// newFile is a file to commit.
type newFile struct {
	name string
	data []byte
	// replaces says that a file of the name may be there, and must outlast a failure.
	replaces bool
}

// commit puts files on disk, each whole or not at all. None gets its name until
// all are written, and they get them in order.
func commit(dir string, files []newFile) error {
	var writers errgroup.Group
	writers.SetLimit(writersAtOnce)
	for _, file := range files {
		writers.Go(func() error { return writeSynced(filepath.Join(dir, file.name+temporarySuffix), file.data) })
	}
	err := writers.Wait()
	named := 0
	for err == nil && named < len(files) {
		path := filepath.Join(dir, files[named].name)
		if err = os.Rename(path+temporarySuffix, path); err == nil {
			named++
		}
	}
	if err == nil {
		err = syncFolder(dir)
	}
	if err != nil {
		rollBack(dir, files, named)
	}
	return err
}

// rollBack does what it can: the error that called for it is the one to report.
func rollBack(dir string, files []newFile, named int) {
	for _, file := range slices.Backward(files[:named]) {
		if !file.replaces {
			_ = os.Remove(filepath.Join(dir, file.name))
		}
	}
	for _, file := range files[named:] {
		_ = os.Remove(filepath.Join(dir, file.name+temporarySuffix))
	}
}

func writeSynced(path string, data []byte) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	if _, err = file.Write(data); err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

// makeFolder makes a folder and its parent, durably.
func makeFolder(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	parent := filepath.Dir(dir)
	return errors.Join(syncFolder(parent), syncFolder(filepath.Dir(parent)))
}

func syncFolder(dir string) error {
	if runtime.GOOS == "windows" {
		return nil // It cannot sync a folder, and journals renames itself.
	}
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}
