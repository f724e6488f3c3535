package aas

import (
	"errors"
	"fmt"
)

// Format is a dataFormat document, which says what the positions in a [Data] message mean.
type Format struct {
	// Feeds are keyed by name. The default feed's is empty.
	Feeds map[string]Feed `json:"feeds"`
}

// Feed is a set of parameters that are sent together.
type Feed struct {
	// Frequency is in hertz, and must be finite.
	Frequency  float64         `json:"frequency"`
	Parameters []FeedParameter `json:"parameters"`
}

// FeedParameter is one position in a [Feed].
type FeedParameter struct {
	Identifier string `json:"identifier"`
	// Aggregates reads like "avg" or "min, max". Messages show which they really have.
	Aggregates string `json:"aggregates"`
}

// Parse reads a document.
func (f *Format) Parse(document []byte) error {
	*f = Format{}
	if err := unmarshalLeniently(document, f); err != nil {
		return err
	}
	if len(f.Feeds) == 0 {
		return errors.New(`want at least one feed in the member "feeds"`)
	}
	for name, feed := range f.Feeds {
		for i, p := range feed.Parameters {
			if p.Identifier == "" {
				return fmt.Errorf("parameter %d of feed %.80q has no identifier", i, name)
			}
		}
	}
	return nil
}

// Append appends the document to dst.
func (f *Format) Append(dst []byte) []byte { return appendJSON(dst, f) }
