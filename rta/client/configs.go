package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/wire"
)

// ErrFFC is wrapped by the error for a configuration that cannot be read.
var ErrFFC = errors.New("the service offers it only as FFC, a proprietary format with no public layout: have its producer publish it with MediaTypes.JsonConfig")

// Config returns a configuration, which is fetched once.
func (r remote) Config(ctx context.Context, identifier string) (config rta.Config, err error) {
	if config, ok := r.configs.get(identifier); ok {
		return config, nil
	}
	var text []byte
	var mediaType string
	err = r.persist(ctx, func() (err error) {
		text, mediaType, err = r.document(ctx, request{via: r.via, path: "/configs/" + segment(identifier), accept: wire.JSONConfigMediaType + ", application/json;q=0.5"})
		return err
	})
	if errors.Is(err, errNotAcceptable) || err == nil && mediaType == wire.FFCConfigMediaType {
		err = ErrFFC
	}
	if err == nil {
		if err = json.Unmarshal(text, &config); err != nil {
			err = malformedConfig{fmt.Errorf("its %q is not an RTA configuration in JSON: %w", mediaType, err)}
		}
	}
	if err != nil {
		return nil, fmt.Errorf("configuration %q at %s: %w", identifier, r.base, err)
	}
	maps.DeleteFunc(config, func(_ string, app *rta.App) bool { return app == nil })
	r.configs.put(identifier, config, int64(len(text)))
	return config, nil
}

type malformedConfig struct{ error }

// channelTable holds the channels of a session's latest bindings.
type channelTable struct {
	mu       sync.Mutex
	bindings []rta.Binding
	channels wire.Channels
	// incomplete is set while a bound configuration is yet to be published.
	incomplete bool
}

// resolve returns the channels of some bindings, which must not be changed. A
// configuration that cannot be read has none: whoever asks for it is told why.
func (t *channelTable) resolve(ctx context.Context, r remote, bindings []rta.Binding) (wire.Channels, error) {
	t.mu.Lock()
	known, current := t.channels, t.channels != nil && !t.incomplete && slices.Equal(t.bindings, bindings)
	t.mu.Unlock()
	if current {
		return known, nil
	}
	channels, incomplete := wire.Channels{}, false
	for _, binding := range bindings {
		config, err := r.Config(ctx, binding.Identifier)
		_, malformed := errors.AsType[malformedConfig](err)
		if errors.Is(err, rta.ErrNotFound) {
			incomplete = true
		} else if err != nil && !malformed && !errors.Is(err, ErrFFC) {
			return nil, err
		}
		channels.Bind(config, binding.ChannelOffset)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.bindings, t.channels, t.incomplete = bindings, channels, incomplete
	return channels, nil
}
