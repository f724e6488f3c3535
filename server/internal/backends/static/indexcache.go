package static

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"crypto/sha256"
	"encoding/gob"
	"encoding/hex"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/xvizd/xvizd/internal/durable"
)

// indexCacheVersion changes whenever a record's meaning does, or what counts as broken.
const indexCacheVersion = 5

// cachedIndex is the rebuilt index of a folder, kept as gzipped gob. Each record
// holds for as long as its file keeps its size and time.
type cachedIndex struct {
	Version int
	Keys    []key
	Shapes  [][]int32
	Records []record
}

func (l *Library) indexPath(at location) string {
	sum := sha256.Sum256([]byte(at.storage.String() + "\x00" + at.path))
	return filepath.Join(l.options.CacheDir, hex.EncodeToString(sum[:16])+".index")
}

// saveIndex leaves out broken frames, which a later version may be able to read.
func (f *folder) saveIndex(records []record) {
	if f.library.options.CacheDir == "" {
		return
	}
	file := cachedIndex{Version: indexCacheVersion}
	file.Records = slices.DeleteFunc(slices.Clone(records), func(r record) bool { return !r.sound() })
	file.Keys, file.Shapes = f.keys.snapshot()
	var data bytes.Buffer
	zipped, _ := gzip.NewWriterLevel(&data, gzip.BestSpeed) // The level is valid.
	if err := cmp.Or(gob.NewEncoder(zipped).Encode(file), zipped.Close(), durable.Replace(f.library.indexPath(f.location), data.Bytes())); err != nil {
		f.library.options.Logger.Warn("cannot keep a rebuilt index", "log", f.path, "error", err)
	}
}

// loadIndex returns nothing if the file is absent or damaged: it is only a cache.
func (f *folder) loadIndex() []record {
	if f.library.options.CacheDir == "" {
		return nil
	}
	file, err := readCachedIndex(f.library.indexPath(f.location))
	if err != nil || file.Version != indexCacheVersion {
		return nil
	}
	shapes := make([]int32, len(file.Shapes))
	for i, shape := range file.Shapes {
		keys := make([]key, len(shape))
		for j, id := range shape {
			if id < 0 || int(id) >= len(file.Keys) {
				return nil
			}
			keys[j] = file.Keys[id]
		}
		shapes[i] = f.keys.intern(keys)
	}
	for i := range file.Records {
		r := &file.Records[i]
		if r.Shape < 0 || int(r.Shape) >= len(shapes) {
			return nil
		}
		r.Shape = shapes[r.Shape]
	}
	return file.Records
}

func readCachedIndex(path string) (*cachedIndex, error) {
	stored, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer stored.Close()
	zipped, err := gzip.NewReader(stored)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(zipped) // Reading to the end verifies the checksum.
	if err != nil {
		return nil, err
	}
	var file cachedIndex
	return &file, gob.NewDecoder(bytes.NewReader(data)).Decode(&file)
}
