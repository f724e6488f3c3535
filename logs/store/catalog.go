package store

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"sync"

	"github.com/xvizd/xvizd/internal/durable"
)

const (
	// catalogName changes with the form of a catalogEntry.
	catalogName = "catalog-1.json.gz"
	// unsavedEntries are cheaper to read from their recordings at the next start than to save.
	unsavedEntries = 32
)

// catalog describes the recordings at rest, so that listing them opens none. Its
// file is only a cache: an entry counts while its recording's size and time hold.
type catalog struct {
	folder folder

	mu sync.Mutex
	// entries is keyed by file name, and nil until the file has been read.
	entries map[string]*catalogEntry
	unsaved int
}

type catalogEntry struct {
	// Size and Changed, in Unix nanoseconds, are the file's.
	Size, Changed int64
	Info          Info
}

// find returns nil unless the entry is for the file as it is.
func (c *catalog) find(file os.FileInfo) *Info {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.load()
	if e := c.entries[file.Name()]; e != nil && e.Size == file.Size() && e.Changed == file.ModTime().UnixNano() {
		return &e.Info
	}
	return nil
}

func (c *catalog) add(file os.FileInfo, info Info) *Info {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.load()
	e := &catalogEntry{file.Size(), file.ModTime().UnixNano(), info}
	c.entries[file.Name()] = e
	c.unsaved++
	return &e.Info
}

func (c *catalog) forget(path string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.entries, filepath.Base(path))
}

// load takes a file that is missing or fails its checksum for an empty one.
func (c *catalog) load() {
	if c.entries != nil {
		return
	}
	packed, _ := os.ReadFile(filepath.Join(string(c.folder), catalogName))
	var text []byte
	reader, err := gzip.NewReader(bytes.NewReader(packed))
	if err == nil {
		text, err = io.ReadAll(reader)
	}
	if err != nil || json.Unmarshal(text, &c.entries) != nil || c.entries == nil {
		c.entries = map[string]*catalogEntry{}
	}
}

// keepOnly drops the entries of files that are gone, and saves the rest if that is worth it.
func (c *catalog) keepOnly(files map[string]storedFile) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for name := range c.entries {
		if key, _, _ := parseName(name); files[key].name != name {
			delete(c.entries, name)
		}
	}
	if c.unsaved < unsavedEntries {
		return
	}
	c.unsaved = 0
	var packed bytes.Buffer
	writer, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed)
	if json.NewEncoder(writer).Encode(c.entries) == nil && writer.Close() == nil {
		// On a full or read-only disk, each start opens the recordings.
		_ = durable.Replace(filepath.Join(string(c.folder), catalogName), packed.Bytes())
	}
}
