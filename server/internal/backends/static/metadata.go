package static

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

const (
	// leastSpan is the length given to a log of one instant, which the stock
	// loader would refuse.
	leastSpan = 0.1
	// A frame at either end of a log is left out of its span if it is further
	// from the rest than outlierGap seconds and outlierRatio times their span.
	outlierGap   = 3600
	outlierRatio = 100
)

// Metadata is the content of 1-frame.
type Metadata struct {
	Decoded *xviz.Metadata
	encoded []byte
}

// ReadMetadata reads a folder's metadata file.
func (l *Library) ReadMetadata(v fs.FS, file frames.File) (*Metadata, error) {
	if !file.Exists() {
		return nil, fmt.Errorf("the metadata (%s.json, .glb or .pbe) is missing", file.Name())
	}
	data, err := l.read(v, file, nil)
	if err != nil {
		return nil, fmt.Errorf("the metadata (%s) cannot be read: %w", file.Name(), err)
	}
	message, data, err := decode(data)
	decoded, ok := message.(*xviz.Metadata)
	if err == nil && !ok {
		err = errors.New("it holds a state update")
	}
	if err != nil {
		return nil, fmt.Errorf("the metadata (%s) is broken: %w", file.Name(), err)
	}
	return &Metadata{Decoded: decoded, encoded: data}, nil
}

// with returns the metadata with a log_info: as stored if that is its own.
func (m *Metadata) with(info xviz.LogInfo) (backend.Frame, error) {
	if own := m.Decoded.LogInfo; info.StartTime == own.StartTime && info.EndTime == own.EndTime {
		return backend.Frame{Encoded: m.encoded}, nil
	}
	changed := *m.Decoded
	changed.LogInfo = info
	encoded, err := xviz.Encode(&changed, xviz.Sniff(m.encoded))
	return backend.Frame{Encoded: encoded}, err
}

// withSpan fills in the bounds that info lacks from records in order of time.
func withSpan(info xviz.LogInfo, records []record) xviz.LogInfo {
	start, end, ok := span(records)
	if !ok {
		return info
	}
	if info.StartTime == nil {
		info.StartTime = &start
	}
	if info.EndTime == nil {
		if end <= *info.StartTime {
			end = *info.StartTime + leastSpan
		}
		info.EndTime = &end
	}
	return info
}

// span returns the time that a viewer should show. Persistent frames count only
// if they are near the rest, as writers often stamp them with 0.
func span(records []record) (start, end float64, ok bool) {
	var present []*record
	for i := range records {
		if r := &records[i]; r.File.Exists() && r.Problem == "" {
			present = append(present, r)
		}
	}
	if len(present) == 0 {
		return 0, 0, false
	}
	present = withoutOutliers(withoutEarlyPersistent(present))
	start, end = present[0].Start, present[len(present)-1].End
	for _, r := range present {
		start = min(start, r.Start)
	}
	return start, end, true
}

func withoutEarlyPersistent(records []*record) []*record {
	for i, r := range records {
		if r.Effect != persists {
			if r.Start-records[0].End > outlierGap {
				return records[i:]
			}
			break
		}
	}
	return records
}

func withoutOutliers(records []*record) []*record {
	isOutlier := func(gap, rest float64) bool { return gap > outlierGap && gap > outlierRatio*rest }
	if n := len(records); n > 2 && isOutlier(records[1].End-records[0].End, records[n-1].End-records[1].End) {
		records = records[1:]
	}
	if n := len(records); n > 2 && isOutlier(records[n-1].End-records[n-2].End, records[n-2].End-records[0].End) {
		records = records[:n-1]
	}
	return records
}
