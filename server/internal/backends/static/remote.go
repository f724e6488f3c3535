package static

import (
	"context"
	"io/fs"
	"slices"

	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/server/internal/backends/static/bucket"
)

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
