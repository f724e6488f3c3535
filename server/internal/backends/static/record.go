package static

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/xviz"
)

// record is what is known of one update without reading it again. Its fields are
// exported for the index cache.
type record struct {
	// File does not exist for a frame that only the index has.
	File frames.File
	// Start and End bound its timestamps. Unless it is sound, they are the
	// index's, or a neighbour's.
	Start, End float64
	// Examined says that the file was decoded, or tried: what follows is known.
	Examined bool
	Effect   effect
	// Shape names the keys that the update sets, in the folder's key table.
	Shape int32
	// Sampled is the time of the newest sample of each time series in the shape,
	// less the repeats at its end: mostly one number, for them all.
	Sampled []float64
	// Normalize says that the file must be re-encoded before it is sent.
	Normalize bool
	// Problem says why the frame cannot be sent.
	Problem string
}

// effect is what an update does to the state.
type effect uint8

const (
	adds effect = iota
	replaces
	persists
)

func effectOf(update *xviz.StateUpdate) effect {
	switch update.UpdateType {
	case xviz.CompleteState:
		return replaces
	case xviz.Persistent:
		return persists
	}
	return adds
}

func (r *record) sound() bool { return r.Examined && r.Problem == "" }

func byTime(a, b record) int {
	return cmp.Or(cmp.Compare(a.End, b.End), cmp.Compare(a.File.Number, b.File.Number))
}

// examiner decodes files to make their records. It is not safe for concurrent use.
type examiner struct {
	library *Library
	view    fs.FS
	keys    *keyTable
	buffer  []byte
	// keep, if set, is lent each sound frame.
	keep func(r *record, wire []byte)
}

// examine leaves a file that cannot be read unexamined, so that it is tried again.
func (e *examiner) examine(file frames.File) record {
	r := record{File: file}
	data, err := e.library.read(e.view, file, e.buffer)
	if err != nil {
		r.Problem = unreadable(file, err).Error()
		return r
	}
	e.buffer, r.Examined = data, true
	update, wire, err := decodeUpdate(data)
	if err != nil {
		r.Problem = broken(file, err).Error()
		return r
	}
	r = recordOf(file, update, e.keys)
	r.Normalize = &wire[0] != &data[0]
	if e.keep != nil {
		e.keep(&r, wire)
	}
	return r
}

func recordOf(file frames.File, update *xviz.StateUpdate, keys *keyTable) record {
	r := record{File: file, Examined: true, Effect: effectOf(update)}
	r.Shape, r.Sampled = keys.shapeOf(update)
	r.Start, r.End = update.TimeBounds()
	return r
}

func (l *Library) checkSize(size int64) error {
	if limit := l.options.Limits.FrameBytes; size > limit {
		return fmt.Errorf("its %d bytes exceed the limit frame_bytes of %d", size, limit)
	}
	return nil
}

func (l *Library) read(v fs.FS, file frames.File, buffer []byte) ([]byte, error) {
	if err := l.checkSize(file.Size); err != nil {
		return nil, err
	}
	data, err := frames.Read(v, file, buffer)
	return data, Cause(err)
}

// decode returns a file's message, and the bytes to send for it. It runs outside
// any session, where a panic would end the process.
func decode(data []byte) (message xviz.Message, wire []byte, err error) {
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("decoding failed: %v", fault)
		}
	}()
	message, wire, err = frames.Decode(data)
	if wire == nil {
		wire = data
	}
	return message, wire, err
}

func decodeUpdate(data []byte) (*xviz.StateUpdate, []byte, error) {
	message, wire, err := decode(data)
	if err != nil {
		return nil, nil, err
	}
	update, ok := message.(*xviz.StateUpdate)
	if !ok {
		return nil, nil, errors.New("it holds metadata, not a state update")
	}
	return update, wire, checkTimes(update)
}

func checkTimes(update *xviz.StateUpdate) error {
	for i := range update.Updates {
		if t := update.Updates[i].Timestamp; !number.Finite(t) {
			return fmt.Errorf("updates[%d].timestamp: %v is not a time", i, t)
		}
	}
	return nil
}

func broken(file frames.File, err error) error {
	return fmt.Errorf("%s is broken: %w", file.Name(), err)
}

func unreadable(file frames.File, err error) error {
	return fmt.Errorf("%s cannot be read: %w", file.Name(), err)
}

// missing names a run of frames that are not there in one error: a log cut short
// would otherwise bury a viewer in them.
func missing(run []record) error {
	first, last := &run[0], &run[len(run)-1]
	if len(run) == 1 {
		return fmt.Errorf("%s is missing", frames.Stem(first.File.Number))
	}
	return fmt.Errorf("%s to %s are missing: the index lists these %d frames, from time %.3f to %.3f",
		frames.Stem(first.File.Number), frames.Stem(last.File.Number), len(run), first.Start, last.End)
}

// missingRun returns the length of the run of missing frames that starts records.
func missingRun(records []record) int {
	n := 0
	for n < len(records) && !records[n].File.Exists() && records[n].File.Number == records[0].File.Number+n {
		n++
	}
	return n
}
