// Package files finds the telemetry files below a folder, tells their format
// and caches their imports. It knows a format only as a [Format].
package files

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// headBytes is how much of a file [Format.Match] sees.
const headBytes = 4096

// ErrNotTelemetry is the error of [Format.Describe] for a file that should not be listed.
var ErrNotTelemetry = errors.New("not a telemetry file")

// Format is one kind of file. Its functions are safe for concurrent use.
type Format struct {
	Name string
	// Endings, such as ".csv", claim the files that no format matches, so that they are listed with a cause.
	Endings []string
	// Match tests a file's name and first bytes.
	Match func(name string, head []byte) bool
	// Parts, if set, returns the files of a folder that are together one log, which is named by
	// the folder. Its [File] has that name, and the bytes of the first part.
	Parts func(folder fs.FS, dir string) []string
	// Version changes whenever the same bytes would be read differently: with
	// the reader, the options, or other files in the folder.
	Version func(folder fs.FS, name string) string
	// Describe adds to a session what the file shows cheaply.
	Describe func(ctx context.Context, file File, session *rta.Session) error
	// Read writes the whole file to a writer from stage. Calling stage again starts afresh.
	Read func(ctx context.Context, file File, stage func() (*store.Writer, error)) (Report, error)
}

// File is an open file. It is read only up to Info's size, as it may be growing.
type File struct {
	io.ReaderAt
	Info fs.FileInfo
	// Name is the slash-separated path in Folder, which may hold files that belong with this one.
	Name   string
	Folder fs.FS
	// Progress is told what share of the file [Format.Read] has read.
	Progress func(share float64)
}

// Report is what was understood of a file. Its texts are for people to read.
type Report struct {
	Text           string
	Rows, Channels int
	Warnings       []string
}

// Fault marks an error of [Format.Read] as the file's own, so that it is not read again until it changes.
type Fault struct{ Err error }

func (f Fault) Error() string { return f.Err.Error() }
func (f Fault) Unwrap() error { return f.Err }

// Ending returns a name's ending in lower case, before any ".gz".
func Ending(name string) string { return path.Ext(strings.TrimSuffix(strings.ToLower(name), ".gz")) }

// Detect returns the first format that matches a file, else the first that has its ending, else nil.
func Detect(formats []Format, file File) *Format {
	head := make([]byte, headBytes)
	// A file that cannot be read matches nothing, or fails when it is described.
	n, _ := file.ReadAt(head, 0)
	for i := range formats {
		if formats[i].Match(file.Name, head[:n]) {
			return &formats[i]
		}
	}
	return byEnding(formats, file.Name)
}

func byEnding(formats []Format, name string) *Format {
	for i := range formats {
		if slices.Contains(formats[i].Endings, Ending(name)) {
			return &formats[i]
		}
	}
	return nil
}

// largeFileBytes is the size from which the time to import matters more than a few unused pages.
const largeFileBytes = 16 << 20

// Import makes a recording of a file, with notes, replacing any of the same
// identity. It keeps all of the file or nothing.
func (f *Format) Import(ctx context.Context, into *store.Store, identity string, file File, notes map[string]string) (Report, error) {
	var writer *store.Writer
	discard := func() {
		if writer != nil {
			_ = writer.Close() // After Commit, this does nothing.
		}
	}
	defer discard()
	if file.Progress == nil {
		file.Progress = func(float64) {}
	}
	stage := into.Stage
	if file.Info != nil && file.Info.Size() >= largeFileBytes {
		stage = into.StageLarge
	}
	report, err := f.Read(ctx, file, func() (_ *store.Writer, err error) {
		discard()
		writer, err = stage(identity)
		return writer, err
	})
	if err == nil {
		err = writer.Write(store.Change{Notes: notes})
	}
	if err == nil {
		err = writer.Commit()
	}
	if err != nil && ctx.Err() != nil {
		err = ctx.Err()
	}
	return report, err
}
