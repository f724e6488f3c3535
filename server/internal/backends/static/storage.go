package static

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/server/internal/backends/static/bucket"
)

// storage is a tree of folders: a directory, or a prefix in a bucket.
type storage interface {
	// open returns a folder by its slash-separated path, "." being the top.
	// Nothing reached through the view lies outside the tree.
	open(ctx context.Context, path string) (view, error)
	// remote reports whether each call is slow, so that files are trusted to be
	// as last listed.
	remote() bool
	// String identifies the tree across restarts.
	String() string
}

// view is an open folder. It is safe for concurrent use.
type view interface {
	fs.FS
	// has reports whether there is a file of a number, in any format.
	has(number int) (bool, error)
	Close() error
}

// disk is a directory, by its absolute path. It is opened anew for each view, so
// it may be replaced or mounted while being served.
type disk string

func (d disk) remote() bool   { return false }
func (d disk) String() string { return string(d) }

func (d disk) open(_ context.Context, path string) (view, error) {
	top, err := os.OpenRoot(string(d))
	if err != nil {
		return nil, err
	}
	// The dot makes a pipe fail as "not a directory", where opening it would block.
	folder, err := top.OpenRoot(filepath.FromSlash(path + "/."))
	if err != nil {
		top.Close()
		return nil, err
	}
	return &diskView{top: top, folder: folder, path: path}, nil
}

// diskView reaches a file with one system call, and starts again from the top
// only for a link that leaves the folder.
type diskView struct {
	top, folder *os.Root
	path        string
}

func (v *diskView) Open(name string) (fs.File, error) {
	file, err := v.folder.Open(name)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		file, err = v.top.Open(filepath.Join(v.path, name))
	}
	if err != nil {
		return nil, err
	}
	return file, nil
}

func (v *diskView) Stat(name string) (fs.FileInfo, error) {
	info, err := v.folder.Stat(name)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return v.top.Stat(filepath.Join(v.path, name))
	}
	return info, err
}

func (v *diskView) has(number int) (bool, error) { return frames.Find(v, number).Exists(), nil }

// names lists the folder without the cost of looking at each file.
func (v *diskView) names() ([]string, error) {
	folder, err := v.folder.Open(".")
	if err != nil {
		return nil, err
	}
	defer folder.Close()
	return folder.Readdirnames(0)
}

func (v *diskView) Close() error { return errors.Join(v.folder.Close(), v.top.Close()) }

// AddBucket serves the logs in and under a prefix in a bucket.
func (b *Backend) AddBucket(source *bucket.Bucket) { b.add(remoteStorage{source}) }

type remoteStorage struct{ *bucket.Bucket }

func (remoteStorage) remote() bool { return true }

func (s remoteStorage) open(ctx context.Context, path string) (view, error) {
	folder, err := s.Folder(ctx, path)
	if err != nil {
		return nil, err
	}
	return remoteView{folder}, nil
}

type remoteView struct{ *bucket.Folder }

func (remoteView) Close() error { return nil }

// has asks once for all formats.
func (v remoteView) has(number int) (bool, error) {
	entries, err := v.Starting(frames.Stem(number) + ".")
	return slices.ContainsFunc(entries, func(entry fs.DirEntry) bool {
		_, _, ok := frames.ParseName(entry.Name())
		return ok && !entry.IsDir()
	}), err
}
