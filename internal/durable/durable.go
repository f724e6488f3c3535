// Package durable writes files so that a crash leaves each whole or absent.
package durable

import (
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
)

const (
	// TemporarySuffix marks a file that is still being written.
	TemporarySuffix = ".tmp"
	// writersAtOnce lets a file system flush a batch's files together.
	writersAtOnce = 16
)

// File is a file to commit.
type File struct {
	Name string
	Data []byte
	// Replaces says that a file of the name may be there, and must outlast a failure.
	Replaces bool
}

// Commit puts files on disk, each whole or not at all. None gets its name until
// all are written, and they get them in order.
func Commit(dir string, files []File) error {
	var writers errgroup.Group
	writers.SetLimit(writersAtOnce)
	for _, file := range files {
		writers.Go(func() error { return writeSynced(filepath.Join(dir, file.Name+TemporarySuffix), file.Data) })
	}
	err := writers.Wait()
	named := 0
	for err == nil && named < len(files) {
		path := filepath.Join(dir, files[named].Name)
		if err = os.Rename(path+TemporarySuffix, path); err == nil {
			named++
		}
	}
	if err == nil {
		err = SyncFolder(dir)
	}
	if err != nil {
		rollBack(dir, files, named)
	}
	return err
}

// rollBack does what it can: the error that called for it is the one to report.
func rollBack(dir string, files []File, named int) {
	for _, file := range slices.Backward(files[:named]) {
		if !file.Replaces {
			_ = os.Remove(filepath.Join(dir, file.Name))
		}
	}
	for _, file := range files[named:] {
		_ = os.Remove(filepath.Join(dir, file.Name+TemporarySuffix))
	}
}

func writeSynced(path string, data []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o640)
	if err != nil {
		return err
	}
	if _, err = file.Write(data); err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

// MakeFolder makes a folder and its parent, durably.
func MakeFolder(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	parent := filepath.Dir(dir)
	return errors.Join(SyncFolder(parent), SyncFolder(filepath.Dir(parent)))
}

// SyncFolder makes the names in a folder durable.
func SyncFolder(dir string) error {
	if runtime.GOOS == "windows" {
		return nil // It cannot sync a folder, and journals renames itself.
	}
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

// Replace writes a file that other processes may be reading or replacing, and makes its folder.
func Replace(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return err
	}
	temporary := path + "." + rand.Text() + TemporarySuffix
	defer os.Remove(temporary)
	if err := writeSynced(temporary, data); err != nil {
		return err
	}
	return os.Rename(temporary, path)
}
