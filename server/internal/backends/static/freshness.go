package static

import (
	"io/fs"
	"time"

	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/xviz"
)

const (
	// localListingLife bounds how long a frame that was rewritten in place goes
	// unnoticed, if it is cached or not asked for.
	localListingLife = time.Minute
	// remoteListingLife bounds how long any change in a bucket goes unnoticed.
	remoteListingLife = 15 * time.Second
	// retryLife is the life of a listing of which something could not be read.
	retryLife = 2 * time.Second
	// timeGrain is the coarsest step of modification times, that of FAT. A second
	// change within it may leave a folder's time as it was.
	timeGrain = 2 * time.Second
)

// freshness tells whether a listing still holds, at a cost that does not grow
// with the folder.
type freshness struct {
	listed, expires time.Time
	// stable says that nothing was under way, so that the listing may be used
	// past its expiry while the next is made.
	stable          bool
	remote          bool
	modified        time.Time
	index, metadata frames.File
}

func list(s storage, v view) (*frames.Listing, freshness, error) {
	fresh := freshness{listed: time.Now(), remote: s.remote()}
	if !fresh.remote {
		info, err := fs.Stat(v, ".")
		if err != nil {
			return nil, fresh, err
		}
		fresh.modified = info.ModTime()
	}
	listing, err := frames.List(v)
	if err != nil {
		return nil, fresh, err
	}
	fresh.index, fresh.metadata = listing.Index, listing.Metadata
	switch {
	case fresh.remote:
		fresh.expires, fresh.stable = time.Now().Add(remoteListingLife), true
	case fresh.listed.Sub(fresh.modified).Abs() > timeGrain:
		fresh.expires, fresh.stable = time.Now().Add(localListingLife), true
	}
	return listing, fresh, nil
}

func (f *freshness) retrySoon() {
	f.stable = false
	if soon := time.Now().Add(retryLife); soon.Before(f.expires) {
		f.expires = soon
	}
}

func (f *freshness) expired() bool { return !time.Now().Before(f.expires) }

func (f *freshness) holds(v view) bool { return !f.expired() && f.looksUnchanged(v) }

func (f *freshness) looksUnchanged(v view) bool {
	if f.remote {
		return true
	}
	info, err := fs.Stat(v, ".")
	return err == nil && info.ModTime().Equal(f.modified) && unchanged(v, f.index) && unchanged(v, f.metadata)
}

// unchanged need not look for a file that was absent: adding one changes the folder.
func unchanged(v view, file frames.File) bool {
	return !file.Exists() || frames.Stat(v, file.Number, file.Format) == file
}

func hasIndex(v view) bool { return frames.Stat(v, frames.IndexNumber, xviz.JSON).Exists() }
