// Package bag reads a robot's recording, whatever holds it: a ROS 1 bag, an MCAP
// file, a ROS 2 SQLite file or a folder of them. It also writes MCAP. It knows
// messages only as bytes. Times are log times, in nanoseconds.
package bag

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"path"
	"slices"
	"time"

	"github.com/xvizd/xvizd/rta"
)

const (
	// FormatName names these recordings among the formats of files.
	FormatName = "ROS bag or MCAP"
	// DetailWarning is the key in a session's details that says, line by line, what is missing from it.
	DetailWarning = "warning"
	// UnknownCount is the count of a topic whose recording does not state one.
	UnknownCount = -1
	mostWarnings = 20
)

// ErrNoIndex is the error of [Options.IndexOnly] for a recording that would have to be read through.
var ErrNoIndex = errors.New("the recording has no index")

// Topic is the messages of one name that share a definition. It is read-only.
type Topic struct {
	Name, Type string
	// Encoding is ros1, cdr, protobuf or json, and SchemaEncoding the language of Schema, if there is one.
	Encoding, SchemaEncoding, Schema string
	Count                            int64
}

// Message is one message of a topic.
type Message struct {
	Topic *Topic
	Time  int64
	data  []byte
	// rest is set if data is only the start.
	rest *overflow
}

// NewMessage returns a message that keeps data.
func NewMessage(topic *Topic, time int64, data []byte) Message {
	return Message{Topic: topic, Time: time, data: data}
}

// Data returns the message's bytes, which are read-only and stay valid.
func (m Message) Data() (data []byte, err error) {
	if data = m.data; m.rest != nil {
		data, err = m.rest.appendTo(data)
	}
	// ROS 2 can compress each message, and still calls it CDR, which never starts so.
	if err == nil && m.Topic.Encoding == "cdr" && bytes.HasPrefix(data, zstdMagic) {
		return unpack("zstd", data, 0)
	}
	return data, err
}

// Size returns the bytes that it holds in memory.
func (m Message) Size() int { return len(m.data) }

// Options says how to open a recording.
type Options struct {
	// Cache may be shared between bags. By default a bag has a small one of its own.
	Cache *Cache
	// IndexOnly fails with [ErrNoIndex] rather than read a whole file.
	IndexOnly bool
}

// Bag is an open recording. It is safe for concurrent use.
type Bag struct {
	// Container names the format, for people.
	Container string
	// Span is empty if there are no messages.
	Span  rta.TimeRange
	Bytes int64
	// Warnings says what is missing from it.
	Warnings []string
	// Cut says that it ends early, as after a crash.
	Cut bool

	options Options
	topics  []*Topic
	known   map[Topic]*Topic
	// chunks ascend by their start.
	chunks  []*chunk
	closers []io.Closer
}

// file is one file of a bag.
type file struct {
	io.ReaderAt
	name string
	size int64
	bag  *Bag
}

// read returns the bytes at an offset, or those that there are with an error.
func (f *file) read(offset, size int64) ([]byte, error) {
	if offset < 0 || size < 0 || offset > f.size {
		return nil, io.ErrUnexpectedEOF
	}
	if min(size, f.size-offset) > largestChunk {
		return nil, errTooLarge
	}
	data := make([]byte, min(size, f.size-offset))
	n, err := f.ReadAt(data, offset)
	if int64(n) == size {
		return data, nil
	}
	if err == nil || errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return data[:n], err
}

func (f *file) warn(format string, args ...any) {
	f.bag.warn(path.Base(f.name) + ": " + fmt.Sprintf(format, args...))
}

func (f *file) warnCut() {
	f.bag.Cut = true
	f.warn("the file is cut short or was never closed; its whole messages are read")
}

func (b *Bag) warn(text string) {
	if len(b.Warnings) < mostWarnings {
		b.Warnings = append(b.Warnings, text)
	}
}

// Open opens the file, or the ROS 2 bag folder, of a name.
func Open(ctx context.Context, folder fs.FS, name string, options Options) (*Bag, error) {
	if options.Cache == nil {
		options.Cache = NewCache(ownCacheBytes)
	}
	b := &Bag{options: options, known: map[Topic]*Topic{}}
	info, err := fs.Stat(folder, name)
	switch {
	case err != nil:
	case info.IsDir():
		err = b.addFolder(ctx, folder, name)
	default:
		err = b.addFile(ctx, folder, name)
	}
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return nil, errors.Join(err, b.Close())
	}
	slices.SortStableFunc(b.topics, func(x, y *Topic) int { return cmp.Compare(x.Name, y.Name) })
	slices.SortStableFunc(b.chunks, func(x, y *chunk) int { return cmp.Compare(x.Start, y.Start) })
	b.Span = noTime
	for _, c := range b.chunks {
		b.Span = b.Span.Union(c.TimeRange)
		c.reach = b.Span.End
	}
	return b, nil
}

// noTime is empty, and leaves any range as it is in a union.
var noTime = rta.TimeRange{Start: math.MaxInt64, End: math.MinInt64}

// Match reports whether a file of this name and these first bytes is a recording.
func Match(name string, head []byte) bool {
	return bytes.HasPrefix(head, []byte(ros1Family)) || bytes.HasPrefix(head, []byte(mcapMagic)) ||
		bytes.HasPrefix(head, []byte(sqliteMagic)) && (path.Ext(name) == ".db3" || bytes.Contains(head, []byte("serialization_format"))) ||
		bytes.HasPrefix(head, zstdMagic) && bagFileName.MatchString(name)
}

func (b *Bag) addFile(ctx context.Context, folder fs.FS, name string) error {
	f, err := b.openFile(folder, name)
	if err != nil {
		return err
	}
	head, _ := f.read(0, int64(len(sqliteMagic)))
	if bytes.HasPrefix(head, zstdMagic) {
		if err := f.unpack(ctx); err != nil {
			return err
		}
		head, _ = f.read(0, int64(len(sqliteMagic)))
	}
	b.Bytes += f.size
	switch {
	case bytes.HasPrefix(head, []byte(ros1Magic)):
		b.Container = "ROS 1 bag"
		return addROS1(ctx, f)
	case bytes.HasPrefix(head, []byte(ros1Family)):
		return errors.New("only version 2.0 of the ROS 1 bag format is read: convert the file with `rosbag fix`")
	case bytes.HasPrefix(head, []byte(mcapMagic)):
		b.Container = "MCAP"
		return addMCAP(ctx, f)
	case bytes.HasPrefix(head, []byte(sqliteMagic)):
		b.Container = "ROS 2 SQLite"
		log, _ := b.openFile(folder, name+"-wal")
		return addDB3(ctx, f, log)
	case f.size == 0:
		return errors.New("the file is empty")
	}
	return errors.New("the file starts as no ROS bag, MCAP file or SQLite database does")
}

func (b *Bag) openFile(folder fs.FS, name string) (*file, error) {
	// Opening a pipe would wait for ever.
	info, err := fs.Stat(folder, name)
	if err != nil {
		return nil, err
	} else if !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a regular file", name)
	}
	opened, err := folder.Open(name)
	if err != nil {
		return nil, err
	}
	b.closers = append(b.closers, opened)
	reader, ok := opened.(io.ReaderAt)
	if !ok {
		return nil, fmt.Errorf("%s cannot be read out of order", name)
	}
	return &file{reader, name, info.Size(), b}, nil
}

// topic returns the bag's one topic that is so described. Its count starts at 0.
func (b *Bag) topic(described Topic) *Topic {
	if b.known[described] == nil {
		b.known[described] = new(described)
		b.topics = append(b.topics, b.known[described])
	}
	return b.known[described]
}

func (t *Topic) count(more int64) {
	if t.Count < 0 || more < 0 {
		t.Count = UnknownCount
	} else {
		t.Count += more
	}
}

// Topics returns the topics by name. Several may share one.
func (b *Bag) Topics() []*Topic { return b.topics }

// End returns the time of the last message.
func (b *Bag) End() int64 { return b.Span.End }

// Describe gives a session the bag's date, state and details.
func (b *Bag) Describe(session *rta.Session) {
	// Earlier times, before 1990, count from the start of a simulation.
	const earliestDate = 631152000e9
	if !b.Span.Empty() && b.Span.Start > earliestDate {
		session.Timestamp = time.Unix(0, b.Span.Start).UTC()
	}
	if session.State = rta.Closed; b.Cut {
		session.State = rta.Truncated
	}
	session.Details = map[string]any{"format": b.Container, "topics": float64(len(b.topics))}
}

// Close closes the files.
func (b *Bag) Close() (err error) {
	for _, c := range b.chunks {
		b.options.Cache.remove(c)
	}
	for _, closer := range b.closers {
		err = errors.Join(err, closer.Close())
	}
	return err
}
