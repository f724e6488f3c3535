package static

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/gob"
	"encoding/hex"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
)

// surveyVersion changes whenever a record's meaning does, or what counts as broken.
const surveyVersion = 3

// surveyFile is the rebuilt index of a folder, kept as gzipped gob. Each record
// holds for as long as its file keeps its size and time.
type surveyFile struct {
	Version int
	Keys    []key
	Shapes  [][]int32
	Records []record
}

func (l *Library) surveyPath(at location) string {
	sum := sha256.Sum256([]byte(at.storage.String() + "\x00" + at.path))
	return filepath.Join(l.options.CacheDir, hex.EncodeToString(sum[:16])+".index")
}

func (l *Library) removeSurvey(at location) {
	if l.options.CacheDir != "" {
		_ = os.Remove(l.surveyPath(at)) // One left behind matches no file.
	}
}

// saveSurvey leaves out broken frames, which a later version may be able to read.
func (f *folder) saveSurvey(records []record) {
	if f.library.options.CacheDir == "" {
		return
	}
	file := surveyFile{Version: surveyVersion}
	file.Records = slices.DeleteFunc(slices.Clone(records), func(r record) bool { return !r.sound() })
	file.Keys, file.Shapes = f.keys.snapshot()
	if err := file.write(f.library.surveyPath(f.location)); err != nil {
		f.library.options.Logger.Warn("cannot keep a rebuilt index", "log", f.path, "error", err)
	}
}

func (s *surveyFile) write(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	temporary, err := os.CreateTemp(filepath.Dir(path), "*.tmp")
	if err != nil {
		return err
	}
	defer os.Remove(temporary.Name())
	zipped, _ := gzip.NewWriterLevel(temporary, gzip.BestSpeed) // The level is valid.
	if err := errors.Join(gob.NewEncoder(zipped).Encode(s), zipped.Close(), temporary.Close()); err != nil {
		return err
	}
	return os.Rename(temporary.Name(), path)
}

// loadSurvey returns nothing if the file is absent or damaged: it is only a cache.
func (f *folder) loadSurvey() []record {
	if f.library.options.CacheDir == "" {
		return nil
	}
	file, err := readSurvey(f.library.surveyPath(f.location))
	if err != nil || file.Version != surveyVersion {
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

func readSurvey(path string) (*surveyFile, error) {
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
	var file surveyFile
	return &file, gob.NewDecoder(bytes.NewReader(data)).Decode(&file)
}
