package kafka

import (
	"bytes"
	"compress/flate"
	"encoding/base64"
	"encoding/json"
	"io"
	"strings"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/xvizd/xvizd/rta"
)

const (
	metadataPrefix = "xvizd1:"
	// maxMetadata is the brokers' default for offset.metadata.max.bytes.
	maxMetadata = 4096
	// maxDecodedMetadata is far more than streams compress to.
	maxDecodedMetadata = 1 << 20
)

// checkpoint is a place in a partition before which everything is on disk,
// with the streams that were running there. They are committed as the offset's
// metadata, so the next owner carries on without waiting for heartbeats.
type checkpoint struct {
	kgo.EpochOffset
	streams []streamState
	// topicID tells a topic from an earlier one of its name. It is empty where the broker has no ids.
	topicID string
}

// streamState is what a recorder must know to carry on with a stream.
type streamState struct {
	Stream string `json:"i"`
	// Session is empty until the stream has named it.
	Session    string    `json:"s,omitempty"`
	Identifier string    `json:"n,omitempty"`
	State      rta.State `json:"t,omitempty"`
	// Format is for messages that name none.
	Format         string   `json:"f,omitempty"`
	Configurations []string `json:"c,omitempty"`
	// Partial says that no recorder has seen all of the stream.
	Partial bool `json:"p,omitempty"`
	// Last is the offset of its last record.
	Last int64 `json:"o"`
}

// metadata leaves out the streams that do not fit. The next owner joins those in mid-stream.
func (c *checkpoint) metadata() string {
	for streams := c.streams; ; streams = streams[:len(streams)*7/8] {
		var packed bytes.Buffer
		// None of these can fail: the level is valid, and the rest is strings into memory.
		w, _ := flate.NewWriter(&packed, flate.DefaultCompression)
		_ = json.NewEncoder(w).Encode(streams)
		_ = json.NewEncoder(w).Encode(c.topicID)
		_ = w.Close()
		if text := metadataPrefix + base64.RawStdEncoding.EncodeToString(packed.Bytes()); len(text) <= maxMetadata {
			return text
		}
	}
}

// parseMetadata returns nothing for what another program committed.
func parseMetadata(metadata string) (streams []streamState, topicID string) {
	text, ours := strings.CutPrefix(metadata, metadataPrefix)
	unpacked := flate.NewReader(base64.NewDecoder(base64.RawStdEncoding, strings.NewReader(text)))
	decoder := json.NewDecoder(io.LimitReader(unpacked, maxDecodedMetadata))
	if !ours || decoder.Decode(&streams) != nil {
		return nil, ""
	}
	_ = decoder.Decode(&topicID) // Earlier releases commit none.
	return streams, topicID
}
