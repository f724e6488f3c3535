package bucket

import (
	"context"
	"io"
	"io/fs"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
)

// Folder is the objects directly under a prefix. Open takes the name of one of
// them, and ReadDir only ".".
type Folder struct {
	bucket *Bucket
	ctx    context.Context
	prefix string
}

// Open starts to download an object.
func (f *Folder) Open(name string) (fs.File, error) {
	if !isElement(name) {
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrInvalid}
	}
	body, object, _, err := f.bucket.client.GetObject(f.ctx, f.bucket.name, f.prefix+name, minio.GetObjectOptions{})
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: name, Err: explain(err)}
	}
	return file{body, info{name: name, size: object.Size, modified: object.LastModified}}, nil
}

// ReadDir lists the objects and subfolders.
func (f *Folder) ReadDir(name string) ([]fs.DirEntry, error) {
	if name != "." {
		return nil, &fs.PathError{Op: "readdir", Path: name, Err: fs.ErrInvalid}
	}
	return f.Starting("")
}

// Starting lists the entries whose names have a given start, in no set order.
func (f *Folder) Starting(start string) ([]fs.DirEntry, error) {
	var entries []fs.DirEntry
	options := minio.ListObjectsOptions{Prefix: f.prefix + start, FetchOwner: new(false)}
	for object := range f.bucket.client.ListObjectsIter(f.ctx, f.bucket.name, options) {
		if object.Err != nil {
			return nil, explain(object.Err)
		}
		name, isFolder := strings.CutSuffix(strings.TrimPrefix(object.Key, f.prefix), "/")
		// Keys are any text: the folder's own marker, "..", and so on.
		if isElement(name) {
			entries = append(entries, fs.FileInfoToDirEntry(info{name, object.Size, object.LastModified, isFolder}))
		}
	}
	return entries, f.ctx.Err() // The client ends a cancelled listing as if it were whole.
}

func isElement(name string) bool {
	return name != "." && fs.ValidPath(name) && !strings.Contains(name, "/")
}

type file struct {
	io.ReadCloser
	info info
}

func (f file) Stat() (fs.FileInfo, error) { return f.info, nil }

type info struct {
	name     string
	size     int64
	modified time.Time
	isFolder bool
}

func (i info) Name() string       { return i.name }
func (i info) Size() int64        { return i.size }
func (i info) ModTime() time.Time { return i.modified }
func (i info) IsDir() bool        { return i.isFolder }
func (i info) Sys() any           { return nil }

func (i info) Mode() fs.FileMode {
	if i.isFolder {
		return fs.ModeDir | 0o555
	}
	return 0o444
}
