package locate

import (
	"context"
	"errors"

	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

// Metadata returns a log's, for the streams that the options keep.
func Metadata(ctx context.Context, log backend.Log, options backend.Options) (*xviz.Metadata, error) {
	frame, err := log.Metadata(ctx, options)
	if err != nil {
		return nil, err
	}
	metadata, err := Decode[*xviz.Metadata](frame)
	return metadata.Filter(options.Filter()), err
}

// Decode returns the message of a frame.
func Decode[M xviz.Message](frame backend.Frame) (m M, err error) {
	if frame.Message == nil {
		if frame.Message, err = xviz.Decode(frame.Encoded); err != nil {
			return m, err
		}
	}
	m, ok := frame.Message.(M)
	if !ok {
		return m, errors.New("the log holds a message that is out of place")
	}
	return m, nil
}
