package check

import (
	"bytes"
	"context"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/server/limits"
	"github.com/xvizd/xvizd/xviz"
)

// checkPath checks a log, every log under a folder, or one file of a log.
func checkPath(ctx context.Context, path string, emit func(*Report) error) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if !info.IsDir() {
		return checkFile(path, emit)
	}
	found, err := checkTree(ctx, path, emit)
	if err == nil && found == 0 {
		return fmt.Errorf("%s holds no XVIZ log: no folder under it has a file such as 1-frame.glb or 2-frame.json", path)
	}
	return err
}

func checkTree(ctx context.Context, dir string, emit func(*Report) error) (found int, err error) {
	folder := os.DirFS(dir)
	listing, err := frames.List(folder)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", dir, err)
	}
	if listing.IsLog() || listing.Index.Exists() {
		c := newChecker(dir)
		if err := c.folder(ctx, folder, listing); err != nil {
			return 1, err
		}
		found, err = 1, emit(c.finish())
	}
	for _, entry := range listing.Others {
		if err == nil && entry.IsDir() && !strings.HasPrefix(entry.Name(), ".") {
			var below int
			below, err = checkTree(ctx, filepath.Join(dir, entry.Name()), emit)
			found += below
		}
	}
	return found, err
}

// checkFile checks one message, against the metadata beside it if there is any.
func checkFile(path string, emit func(*Report) error) error {
	number, format, ok := frames.ParseName(filepath.Base(path))
	if !ok || number == frames.IndexNumber {
		return fmt.Errorf("%s is no XVIZ message such as 2-frame.glb: check takes those, their folder, or a URL (for telemetry, see xvizd info)", path)
	}
	folder, c := os.DirFS(filepath.Dir(path)), newChecker(path)
	if metadata := frames.Find(folder, frames.MetadataNumber); metadata.Exists() && number != frames.MetadataNumber {
		c.file(folder, metadata)
	}
	c.file(folder, frames.Stat(folder, number, format))
	return emit(&c.report)
}

func (c *checker) folder(ctx context.Context, folder fs.FS, listing *frames.Listing) error {
	if listing.Metadata.Exists() {
		c.file(folder, listing.Metadata)
	} else {
		c.place = listing.Metadata.Name()
		c.fail("no-metadata", site{}, "the log has no metadata file, and the viewer shows nothing without one")
	}
	found := make([]frames.Row, len(listing.Updates))
	for i, file := range listing.Updates {
		if err := ctx.Err(); err != nil {
			return err
		}
		found[i] = frames.Row{Number: file.Number, Start: math.NaN(), End: math.NaN()}
		if update, ok := c.file(folder, file).(*xviz.StateUpdate); ok {
			found[i].Start, found[i].End = update.TimeBounds()
		}
	}
	if len(found) == 0 {
		c.place = frames.Stem(frames.FirstNumber)
		c.fail("no-updates", site{}, "the log has no updates")
	}
	c.index(folder, listing.Index, found)
	return nil
}

// load returns a file's bytes, or reports why not.
func (c *checker) load(folder fs.FS, file frames.File) (data []byte, ok bool) {
	c.place = file.Name()
	if limit := limits.Default().FrameBytes; file.Size > limit {
		c.fail("unreadable", site{}, "the file has %d bytes, and servers take %d at most", file.Size, limit)
		return nil, false
	}
	data, err := frames.Read(folder, file, nil)
	switch {
	case err != nil:
		c.fail("unreadable", site{}, "the file cannot be read: %v", err)
	case len(data) == 0:
		c.fail("unreadable", site{}, "the file is empty")
	}
	return data, len(data) > 0
}

func (c *checker) file(folder fs.FS, file frames.File) xviz.Message {
	data, ok := c.load(folder, file)
	if !ok {
		return nil
	}
	if format := xviz.Sniff(data); format != file.Format && format != xviz.JSON {
		c.warn("file", site{}, "the file holds %s, and the official readers go by its extension", strings.ToUpper(format.String()))
	} else if format == xviz.JSON && isMarkedText(data) {
		if _, normalized, err := frames.Decode(data); err == nil && normalized != nil {
			data = normalized
			c.warn("file", site{}, "the file has a byte-order mark or is UTF-16; xvizd mends that, but other servers send it as it is")
		}
	}
	message := c.read(data)
	want := xviz.TypeStateUpdate
	if file.Number == frames.MetadataNumber {
		want = xviz.TypeMetadata
	}
	if message != nil && message.Type() != want {
		c.fail("file", site{field: "type"}, "is %.60s where a log has %s", message.Type(), want)
	}
	return message
}

// isMarkedText reports whether JSON starts with a byte-order mark or with UTF-16.
func isMarkedText(data []byte) bool {
	return data[0] >= 0xEF || bytes.IndexByte(data[:min(2, len(data))], 0) >= 0
}
