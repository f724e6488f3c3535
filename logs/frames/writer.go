package frames

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/xvizd/xvizd/xviz"
)

// Writer writes a log as a folder that the official readers open. It is not
// safe for concurrent use.
type Writer struct {
	dir    string
	format xviz.Format
	index  *Index // nil until there is metadata
	buffer []byte
}

// Create starts a log in dir, which it makes if need be. It refuses a folder
// that holds a log already, as the two would mix.
func Create(dir string, format xviz.Format) (*Writer, error) {
	if _, _, ok := ParseName(Name(FirstNumber, format)); !ok {
		return nil, fmt.Errorf("cannot write frames as %v", format)
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, err
	}
	listing, err := List(os.DirFS(dir))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	if listing.IsLog() || listing.Index.Exists() {
		return nil, fmt.Errorf("%s already holds an XVIZ log", dir)
	}
	return &Writer{dir: dir, format: format}, nil
}

// Write adds an *xviz.Metadata, which must come first and replaces any before
// it, or an *xviz.StateUpdate.
func (w *Writer) Write(message xviz.Message) error {
	switch m := message.(type) {
	case *xviz.Metadata:
		return w.writeMetadata(m)
	case *xviz.StateUpdate:
		return w.writeUpdate(m)
	}
	return fmt.Errorf("a log cannot hold a %s message", message.Type())
}

func (w *Writer) writeMetadata(metadata *xviz.Metadata) error {
	if err := w.writeFile(MetadataNumber, metadata); err != nil {
		return err
	}
	if w.index == nil {
		w.index = &Index{}
	}
	w.index.Start, w.index.End = metadata.LogInfo.StartTime, metadata.LogInfo.EndTime
	return nil
}

func (w *Writer) writeUpdate(update *xviz.StateUpdate) error {
	if w.index == nil {
		return errors.New("the metadata must come before the first update")
	}
	if len(update.Updates) == 0 {
		return errors.New("an update needs a stream set")
	}
	row := Row{Number: FirstNumber + len(w.index.Rows)}
	row.Start, row.End = update.TimeBounds()
	if err := w.writeFile(row.Number, update); err != nil {
		return err
	}
	w.index.Rows = append(w.index.Rows, row)
	return nil
}

func (w *Writer) writeFile(number int, message xviz.Message) (err error) {
	name := Name(number, w.format)
	if w.buffer, err = xviz.Append(w.buffer[:0], message, w.format); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return os.WriteFile(filepath.Join(w.dir, name), w.buffer, 0o644)
}

// Close writes the index, which marks the log as finished.
func (w *Writer) Close() error {
	if w.index == nil {
		return errors.New("the log has no metadata")
	}
	data, err := w.index.MarshalJSON()
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(w.dir, Name(IndexNumber, xviz.JSON)), data, 0o644)
}
