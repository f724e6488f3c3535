package pushedxviz

import (
	"errors"
	"fmt"
	"maps"

	"github.com/xvizd/xvizd/server/internal/backends/static"
	"github.com/xvizd/xvizd/xviz"
)

var errMetadataFirst = errors.New("a log must start with an xviz/metadata message")

// batch is messages that are published together, all checked.
type batch struct {
	// metadata is all the metadata messages as one, or nil.
	metadata      *xviz.Metadata
	metadataFirst bool
	updates       []publishedUpdate
}

type publishedUpdate struct {
	index  int
	update *xviz.StateUpdate
	wire   []byte
}

func parseBatch(library *static.Library, messages [][]byte) (*batch, error) {
	b := &batch{}
	for i, data := range messages {
		message, wire, err := library.Decode(data)
		if err == nil {
			err = b.add(i, message, wire)
		}
		if err != nil {
			return nil, &MessageError{i, err}
		}
	}
	return b, nil
}

func (b *batch) add(index int, message xviz.Message, wire []byte) (err error) {
	switch m := message.(type) {
	case *xviz.Metadata:
		b.metadataFirst = b.metadataFirst || index == 0
		b.metadata = supersede(b.metadata, m)
		_, err = xviz.Encode(b.metadata, xviz.JSON)
	case *xviz.StateUpdate:
		b.updates = append(b.updates, publishedUpdate{index, m, wire})
	}
	return err
}

// supersede returns the newer metadata with no span, which only the frames can
// give. It keeps the older streams, or viewers would hide what was recorded of them.
func supersede(older, newer *xviz.Metadata) *xviz.Metadata {
	merged := *newer
	merged.LogInfo.StartTime, merged.LogInfo.EndTime = nil, nil
	if older != nil && len(older.Streams) > 0 && len(newer.Streams) > 0 {
		merged.Streams = maps.Clone(older.Streams)
		maps.Copy(merged.Streams, newer.Streams)
	}
	return &merged
}

// in returns the update in a format: the official readers take only one per folder.
func (u *publishedUpdate) in(format xviz.Format) ([]byte, error) {
	if xviz.Sniff(u.wire) == format {
		return u.wire, nil
	}
	data, err := xviz.Encode(u.update, format)
	if lost := xviz.Losses(u.update, format); len(lost) > 0 {
		err = fmt.Errorf("the log is recorded as %v, which cannot carry %v", format, lost[0])
	}
	if err != nil {
		return nil, &MessageError{u.index, err}
	}
	return data, nil
}
