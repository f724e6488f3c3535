package static

import (
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"time"

	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

// Summary is what the list of logs shows of one.
type Summary struct {
	indexed    bool
	Modified   time.Time
	frames     int
	format     xviz.Format
	Start, End *float64
	problem    error
}

// endFrames is how many frames at either end give the span of a log whose
// metadata has none: enough to see past a broken, persistent or outlying one.
const endFrames = 3

func outline(listing *frames.Listing) *Summary {
	s := &Summary{indexed: listing.Index.Exists(), frames: len(listing.Updates), format: listing.Metadata.Format}
	modified := listing.Metadata.Modified
	for _, file := range listing.Updates {
		modified, s.format = max(modified, file.Modified), file.Format
	}
	s.Modified = time.Unix(0, modified)
	return s
}

// Summarize describes a log from a few of its files.
func (l *Library) Summarize(v fs.FS, listing *frames.Listing) *Summary {
	s := outline(listing)
	metadata, err := l.ReadMetadata(v, listing.Metadata)
	if err != nil {
		s.problem = err
		return s
	}
	var records []record
	if info := metadata.Decoded.LogInfo; info.StartTime == nil || info.EndTime == nil {
		examiner := examiner{library: l, view: v, keys: &keyTable{}}
		for i, file := range listing.Updates {
			if i < endFrames || i >= len(listing.Updates)-endFrames {
				records = append(records, examiner.examine(file))
			}
		}
		records = slices.DeleteFunc(records, func(r record) bool { return !r.sound() })
		slices.SortFunc(records, byTime)
	}
	info := withSpan(metadata.Decoded.LogInfo, records)
	s.Start, s.End = info.StartTime, info.EndTime
	return s
}

// growing reports whether a folder seems to be still being written.
func (l *Library) growing(s storage, log *Summary) bool {
	return !s.remote() && !log.indexed && time.Since(log.Modified).Abs() < l.options.LiveWindow
}

func (l *Library) entry(at location, s *Summary) backend.Entry {
	entry := backend.Entry{
		Name:      at.path,
		Kind:      backend.Static,
		State:     string(rta.Closed),
		Date:      DateOf(s.Start, s.Modified),
		StartTime: s.Start,
		EndTime:   s.End,
		Details:   map[string]any{"frames": s.frames, "format": s.format.String()},
	}
	if at.path == "." {
		entry.Name, entry.Title = "", path.Base(filepath.ToSlash(at.storage.String()))
	}
	switch {
	case s.problem != nil:
		entry.State, entry.Error = string(rta.Failed), s.problem.Error()
	case l.growing(at.storage, s):
		entry.State, entry.Live = string(rta.Open), true
	case s.frames == 0:
		entry.Error = "the log is empty: it has metadata and no updates"
	}
	return entry
}

// DateOf returns a log's start if that looks like Unix seconds, from 1990 to 2100, and else when it changed.
func DateOf(start *float64, modified time.Time) time.Time {
	if start != nil && *start > 631152000 && *start < 4102444800 {
		return time.UnixMilli(int64(*start * 1000)).UTC()
	}
	return modified.UTC()
}
