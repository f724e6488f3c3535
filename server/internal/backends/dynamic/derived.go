package dynamic

import (
	"context"
	"errors"
	"maps"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/telemetry/derive"
	"github.com/xvizd/xvizd/xviz"
)

// Derived is a derived channel that one log has, unless the options have another of its name.
type Derived struct {
	Log, Name string
	backend.Derived
}

// derive adds the derived channels to a reader, if there are any. The result needs no closing.
func (l *log) derive(ctx context.Context, reader rta.Reader, options backend.Options) (rta.Reader, error) {
	definitions := map[string]backend.Derived{}
	for _, d := range l.own {
		if d.Log == l.entry.Name {
			definitions[d.Name] = d.Derived
		}
	}
	if maps.Copy(definitions, options.Derive); len(definitions) == 0 {
		return reader, nil
	}
	return derive.NewReader(ctx, reader, definitions, &l.cache)
}

func mistakesOf(reader rta.Reader) []derive.Mistake {
	if derived, ok := reader.(*derive.Reader); ok {
		return derived.Mistakes()
	}
	return nil
}

// viewersOwn joins the mistakes that a viewer made. A profile's must not keep anyone from a log.
func viewersOwn(mistakes []derive.Mistake) (err error) {
	for _, mistake := range mistakes {
		if !mistake.Optional {
			err = errors.Join(err, mistake)
		}
	}
	return err
}

// describeMistakes adds each to the warnings, and with its place to derive_errors.
func describeMistakes(metadata *xviz.Metadata, mistakes []derive.Mistake) {
	places := map[string]any{}
	for _, mistake := range mistakes {
		warn(metadata, mistake)
		places[mistake.Cause.Name] = map[string]any{"problem": mistake.Cause.Problem, "from": mistake.Cause.From, "to": mistake.Cause.To}
	}
	if len(places) > 0 {
		metadata.LogInfo.Extra["derive_errors"] = places
	}
}

// withMistakes describes them in each metadata of a live session, and sends the viewer's own after the first.
func withMistakes(reader rta.Reader, yield func(backend.Frame, error) bool) func(backend.Frame, error) bool {
	told := false
	return func(frame backend.Frame, err error) bool {
		metadata, ok := frame.Message.(*xviz.Metadata)
		if !ok {
			return yield(frame, err)
		}
		mistakes := mistakesOf(reader)
		if describeMistakes(metadata, mistakes); !yield(frame, nil) {
			return false
		}
		if err := viewersOwn(mistakes); err != nil && !told {
			told = true
			return yield(backend.Frame{}, err)
		}
		return true
	}
}
