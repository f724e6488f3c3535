package static

import (
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/xvizd/xvizd/logs/frames"
)

const (
	// Up to this much is read before a log is first served, which takes a
	// fraction of a second. A longer log is served by its index at first.
	promptBytes       = 32 << 20
	promptFiles       = 2000
	promptRemoteFiles = 200
	// listingTime is about what listing a long log takes.
	listingTime = 10 * time.Millisecond
	// indexTolerance covers the rounding of an index's times, in seconds.
	indexTolerance = 1e-6
	// remoteReaders hides the latency of a bucket.
	remoteReaders = 16
	// localReaders bounds the frames that an indexer holds in memory at once.
	localReaders = 4
)

func readersFor(s storage) int {
	if s.remote() {
		return remoteReaders
	}
	return min(localReaders, runtime.GOMAXPROCS(0))
}

// indexer makes a folder's records.
type indexer struct {
	folder *folder
	view   view
	// records has one for each file, by number.
	records []record
	// rows holds the index by file number.
	rows     map[int]frames.Row
	examined int
	// keep puts the frames read in the cache, to spare a second download.
	keep bool
	// yields is set for a scan behind a catalog that is already served.
	yields bool
}

// build makes a catalog, reading only the files that are new or changed.
func (f *folder) build(d depth) (*catalog, error) {
	if d == fullScan {
		f.yieldToViewers(listingTime)
	}
	v, err := f.library.open(f.location)
	if err != nil {
		return nil, Cause(err)
	}
	defer v.Close()
	listing, fresh, err := list(f.storage, v)
	if err != nil {
		return nil, Cause(err)
	}
	metadata, err := f.library.ReadMetadata(v, listing.Metadata)
	if err != nil {
		return nil, err
	}
	s := &indexer{folder: f, view: v, records: f.recall(listing.Updates), yields: d == fullScan}
	s.readIndex(listing)
	short := s.isShort()
	s.keep = short && f.storage.remote()
	if d == fullScan || short || !s.relyOnIndex() {
		d = fullScan
		s.examine(func(int) bool { return true })
	}
	summary := outline(listing)
	growing := f.library.growing(f.storage, summary)
	if d == fullScan && s.examined > 0 && (!growing || s.examined > promptFiles) {
		f.saveIndex(s.records)
	}
	if f.library.ctx.Err() != nil {
		return nil, errClosed
	}
	if last := len(s.records) - 1; growing && last >= 0 && !s.records[last].sound() {
		s.records = s.records[:last] // It is half written.
		fresh.expires, fresh.stable = fresh.listed, false
	}
	if slices.ContainsFunc(s.records, func(r record) bool { return !r.Examined && r.Problem != "" }) {
		fresh.retrySoon()
	}
	return newCatalog(fresh, d, summary, metadata, s.placed(), &f.keys)
}

// recall returns a record for each file: the one made before, if it still holds.
func (f *folder) recall(files []frames.File) []record {
	known := make(map[frames.File]record, len(files))
	remember := func(records []record) {
		for _, r := range records {
			if r.Examined {
				known[r.File] = r
			}
		}
	}
	c := f.current.Load()
	if c == nil || c.depth == fromIndex {
		remember(f.loadIndex())
	}
	if c != nil {
		remember(c.records)
	}
	f.mu.Lock()
	written := f.written
	f.written = nil // The catalog takes them over.
	f.mu.Unlock()
	remember(written)
	records := make([]record, len(files))
	for i, file := range files {
		records[i] = known[file]
		records[i].File = file
	}
	return records
}

// readIndex matches rows to files by their names, unless position does better,
// which is all that the official readers go by.
func (s *indexer) readIndex(listing *frames.Listing) {
	if !listing.Index.Exists() {
		return
	}
	data, err := s.folder.library.read(s.view, listing.Index, nil)
	var index *frames.Index
	if err == nil {
		index, err = frames.ParseIndex(data)
	}
	if err != nil {
		if s.folder.current.Load() == nil {
			s.folder.library.options.Logger.Warn("rebuilding an unreadable index", "log", s.folder.path, "error", err)
		}
		return
	}
	named, positioned := map[int]frames.Row{}, map[int]frames.Row{}
	for position, row := range index.Rows {
		named[row.Number], positioned[frames.FirstNumber+position] = row, row
	}
	s.rows = named
	if s.covered(positioned) > s.covered(named) {
		s.rows = positioned
	}
}

func (s *indexer) covered(rows map[int]frames.Row) (n int) {
	for i := range s.records {
		if _, ok := rows[s.records[i].File.Number]; ok {
			n++
		}
	}
	return n
}

func (s *indexer) isShort() bool {
	var size int64
	files := 0
	for i := range s.records {
		if r := &s.records[i]; !r.Examined {
			size, files = size+r.File.Size, files+1
		}
	}
	if s.folder.storage.remote() && files > promptRemoteFiles {
		return false
	}
	return size <= promptBytes && files <= promptFiles
}

// relyOnIndex reads the frames that the index has no times for and a sample of
// the rest, and reports whether the index agrees with them.
func (s *indexer) relyOnIndex() bool {
	if s.rows == nil || s.folder.indexWrong.Load() {
		return false
	}
	n := len(s.records)
	s.examine(func(i int) bool {
		row, listed := s.rows[s.records[i].File.Number]
		return !listed || !row.Timed() || i < endFrames || i == n/2 || i == n-1
	})
	_, wrong := s.compare()
	return wrong == 0
}

// compare counts the rows that agree and disagree with their frames.
func (s *indexer) compare() (right, wrong int) {
	for i := range s.records {
		r := &s.records[i]
		if row, listed := s.rows[r.File.Number]; listed && row.Timed() && r.sound() {
			if sameTime(row.Start, r.Start) && sameTime(row.End, r.End) {
				right++
			} else {
				wrong++
			}
		}
	}
	return right, wrong
}

func sameTime(a, b float64) bool { return math.Abs(a-b) <= indexTolerance }

// examine reads the wanted files that have not been read.
func (s *indexer) examine(wanted func(position int) bool) {
	library := s.folder.library
	var next, examined atomic.Int64
	var readers sync.WaitGroup
	for range readersFor(s.folder.storage) {
		readers.Go(func() {
			e := examiner{library: library, view: s.view, keys: &s.folder.keys}
			if s.keep {
				e.keep = func(r *record, wire []byte) { library.cache.put(slotKey{s.folder.id, r.File}, wire, r.Start, r.End) }
			}
			for i := int(next.Add(1) - 1); i < len(s.records) && library.ctx.Err() == nil; i = int(next.Add(1) - 1) {
				if r := &s.records[i]; !r.Examined && wanted(i) {
					began := time.Now()
					if *r = e.examine(r.File); r.Examined {
						examined.Add(1)
					}
					if s.yields {
						s.folder.yieldToViewers(time.Since(began))
					}
				}
			}
		})
	}
	readers.Wait()
	s.examined += int(examined.Load())
}

// placed returns the records, and one for each frame that only the index has, in
// order of time. A gap in the numbers that the index does not list is no fault.
func (s *indexer) placed() []record {
	if right, wrong := s.compare(); wrong > right {
		s.rows = nil // It describes some other log.
	}
	records := s.records
	present := make(map[int]bool, len(records))
	for i := range records {
		present[records[i].File.Number] = true
	}
	for number := range s.rows {
		if !present[number] {
			records = append(records, record{File: frames.File{Number: number}})
		}
	}
	slices.SortFunc(records, func(a, b record) int { return a.File.Number - b.File.Number })

	// A frame with no time of its own takes that of the one before, or the first.
	neighbour := 0.0
	if first := slices.IndexFunc(records, func(r record) bool { return r.sound() }); first >= 0 {
		neighbour = records[first].End
	}
	for i := range records {
		r := &records[i]
		switch row, listed := s.rows[r.File.Number]; {
		case r.sound():
		case listed && row.Timed():
			r.Start, r.End = row.Start, row.End
		default:
			r.Start, r.End = neighbour, neighbour
		}
		neighbour = r.End
	}
	slices.SortFunc(records, byTime)
	return records
}
