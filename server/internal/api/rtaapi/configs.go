package rtaapi

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/client"
	"github.com/xvizd/xvizd/rta/wire"
)

const (
	rememberedConfigs = 1 << 16
	// rememberedChannelSets is small, as a set can take megabytes.
	rememberedChannelSets = 16
	// rememberedOwners lets tokens with different rights each find a session to read through.
	rememberedOwners = 8
)

// configIndex remembers which sessions bind a configuration: the API asks for
// one by its identifier alone, and a source gives it only through a session.
type configIndex struct {
	owners   *lru.Cache[string, []string]
	channels *lru.Cache[string, boundChannels]
}

type boundChannels struct {
	bindings []rta.Binding
	channels wire.Channels
}

func newConfigIndex() *configIndex {
	// New fails only for a size below 1.
	owners, _ := lru.New[string, []string](rememberedConfigs)
	channels, _ := lru.New[string, boundChannels](rememberedChannelSets)
	return &configIndex{owners, channels}
}

func (x *configIndex) remember(session rta.Session) {
	for _, binding := range session.ConfigBindings {
		if owners, _ := x.owners.Get(binding.Identifier); !slices.Contains(owners, session.Identity) {
			x.owners.Add(binding.Identifier, slices.Concat([]string{session.Identity}, owners[:min(len(owners), rememberedOwners-1)]))
		}
	}
}

// channelsOf returns a session's channels, which must not be changed.
func (x *configIndex) channelsOf(ctx context.Context, reader rta.Reader, session rta.Session) (wire.Channels, error) {
	if known, ok := x.channels.Get(session.Identity); ok && slices.Equal(known.bindings, session.ConfigBindings) {
		return known.channels, nil
	}
	channels := wire.Channels{}
	for _, binding := range session.ConfigBindings {
		config, err := reader.Config(ctx, binding.Identifier)
		// The rest of a relayed session is still of use.
		if err != nil && !errors.Is(err, client.ErrFFC) {
			return nil, err
		}
		channels.Bind(config, binding.ChannelOffset)
	}
	x.channels.Add(session.Identity, boundChannels{session.ConfigBindings, channels})
	return channels, nil
}

func (a *API) serveConfig(w http.ResponseWriter, r *http.Request) error {
	config, err := a.findConfig(r.Context(), r.PathValue("identifier"))
	if errors.Is(err, client.ErrFFC) {
		return statusError{http.StatusNotAcceptable, err}
	} else if err != nil {
		return err
	}
	w.Header().Set("Cache-Control", "private, max-age=31536000, immutable")
	return writeJSON(w, wire.JSONConfigMediaType, config)
}

func (a *API) findConfig(ctx context.Context, identifier string) (rta.Config, error) {
	owners, _ := a.configs.owners.Get(identifier)
	config, err := a.configThrough(ctx, owners, identifier)
	if !errors.Is(err, rta.ErrNotFound) {
		return config, err
	}
	sessions, err := a.list(ctx, "")
	if err != nil {
		return nil, err
	}
	// Listings leave out children and alternates, so those are tried last.
	var binders, relatives []string
	for _, session := range sessions {
		if slices.ContainsFunc(session.ConfigBindings, func(b rta.Binding) bool { return b.Identifier == identifier }) {
			binders = append(binders, session.Identity)
		}
		relatives = append(append(relatives, session.Children...), session.Alternates...)
	}
	return a.configThrough(ctx, append(binders, relatives...), identifier)
}

// configThrough reads a configuration through the first of some sessions that
// the request may read, and that binds it or is known to have done so.
func (a *API) configThrough(ctx context.Context, identities []string, identifier string) (rta.Config, error) {
	failure := fmt.Errorf("configuration %q: %w", identifier, rta.ErrNotFound)
	for _, identity := range identities {
		if mayRead(ctx, identity) != nil {
			continue
		}
		config, err := a.configOf(ctx, identity, identifier)
		if err == nil {
			return config, nil
		}
		if !errors.Is(err, rta.ErrNotFound) {
			failure = err
		}
	}
	return nil, failure
}

func (a *API) configOf(ctx context.Context, identity, identifier string) (rta.Config, error) {
	reader, _, err := a.open(ctx, identity)
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	if owners, _ := a.configs.owners.Peek(identifier); !slices.Contains(owners, identity) {
		return nil, rta.ErrNotFound
	}
	return reader.Config(ctx, identifier)
}
