package derive

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"
	"strconv"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/xvizd/xvizd/internal/formula"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/telemetry/streamname"
)

const (
	// firstChannel is the wire id of the first derived channel. Sessions number theirs from the bottom.
	firstChannel = 1<<32 - 1<<20
	// recentConfigs covers the sessions that a caller may still hold while the log grows.
	recentConfigs = 16
)

// Cache keeps, from one [Reader] of a log to the next, what is slow to find. Its zero value is
// ready, and it is safe for concurrent use.
type Cache struct {
	mu      sync.Mutex
	catalog *Catalog
	// checkpoints are those of the finished session with the catalog and the range.
	checkpoints *checkpoints
	within      rta.TimeRange
}

// of returns a session's catalog, and if it is finished its checkpoints.
func (c *Cache) of(ctx context.Context, reader rta.Reader, session rta.Session) (*Catalog, *checkpoints, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	catalog, err := ReadCatalog(ctx, reader, session, c.catalog)
	if err != nil {
		return nil, nil, err
	}
	if !session.State.Finished() || session.TimeRange == nil {
		c.checkpoints = nil
	} else if c.checkpoints == nil || catalog != c.catalog || *session.TimeRange != c.within {
		c.checkpoints, c.within = &checkpoints{}, *session.TimeRange
	}
	c.catalog = catalog
	return catalog, c.checkpoints, nil
}

// Reader is a session with derived channels beside its own, as the application
// [streamname.DerivedApp]. It is an [rta.Summarizer] and an [rta.Follower]. Make one for
// each request: unless it is followed, it takes an open session's past to be settled.
type Reader struct {
	rta.Reader
	cache       *Cache
	definitions map[string]backend.Derived
	set         formula.Set
	// names gives the channels their order.
	names   []string
	configs *lru.Cache[string, rta.Config]

	mu          sync.Mutex
	current     *channelSet
	checkpoints *checkpoints
}

// channelSet is the derived channels under one catalog. It is read-only.
type channelSet struct {
	scope Scope
	// plans has nil for a channel that cannot be computed.
	plans    []*Plan
	mistakes []Mistake
	// bindings is empty if none can.
	bindings []rta.Binding
	config   rta.Config
}

// Parse reads the formulas of some derived channels.
func Parse(definitions map[string]backend.Derived) (formula.Set, error) {
	return formula.ParseSet(definitions, func(d backend.Derived) string { return d.Formula })
}

// NewReader adds derived channels to a reader, which closing it closes. A formula that the
// session's channels do not fit is left out: see [Reader.Mistakes].
func NewReader(ctx context.Context, reader rta.Reader, definitions map[string]backend.Derived, cache *Cache) (*Reader, error) {
	set, err := Parse(definitions)
	if err != nil {
		return nil, err
	}
	configs, _ := lru.New[string, rta.Config](recentConfigs) // Only a size below 1 is an error.
	r := &Reader{
		Reader: reader, cache: cache, definitions: definitions, set: set,
		names: slices.Sorted(maps.Keys(set.Formulas)), configs: configs, checkpoints: &checkpoints{},
	}
	if _, _, err := r.refresh(ctx); err != nil {
		return nil, err
	}
	return r, nil
}

// refresh returns the session as it stands, without the derived channels, and those.
func (r *Reader) refresh(ctx context.Context) (rta.Session, *channelSet, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	session, err := r.Reader.Session(ctx)
	if err != nil {
		return session, nil, err
	}
	catalog, saved, err := r.cache.of(ctx, r.Reader, session)
	if err != nil {
		return session, nil, err
	}
	if saved != nil {
		r.checkpoints = saved
	}
	if r.current == nil || r.current.scope.Catalog != catalog {
		if r.current = r.planAll(Scope{catalog, r.set}); r.current.config != nil {
			r.configs.Add(r.current.bindings[0].Identifier, r.current.config)
		}
	}
	return session, r.current, nil
}

func (r *Reader) state() (*channelSet, *checkpoints) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.current, r.checkpoints
}

func (r *Reader) planAll(scope Scope) *channelSet {
	set, app := &channelSet{scope: scope, plans: make([]*Plan, len(r.names))}, &rta.App{}
	var identity []any
	for i, name := range r.names {
		plan, err := scope.plan(name, []*formula.Formula{r.set.Formulas[name]})
		if cause, failed := errors.AsType[*formula.Error](err); failed {
			mistake := Mistake{*cause, r.definitions[name].Optional}
			passedOver := cause.Absent && mistake.Optional || cause.Problem == onlyConstant && r.isUsed(name)
			if !passedOver && !slices.Contains(set.mistakes, mistake) {
				set.mistakes = append(set.mistakes, mistake)
			}
			continue
		}
		set.plans[i] = plan
		d, output := r.definitions[name], plan.nodes[plan.outputs[0]]
		identity = append(identity, i, strconv.Quote(name), strconv.Quote(d.Formula), strconv.Quote(d.Unit), output.values)
		app.Channels = append(app.Channels, rta.Channel{ID: uint32(i), Source: rta.Timestamped, Type: rta.F64})
		app.Conversions = append(app.Conversions, conversionOf(name, output.values))
		app.Parameters = append(app.Parameters, rta.Parameter{
			ID: name + ":" + streamname.DerivedApp, Name: name, Description: d.Formula, Unit: d.Unit, Conversion: name, Channels: []uint32{uint32(i)},
		})
	}
	if len(app.Parameters) > 0 {
		set.config = rta.Config{streamname.DerivedApp: app}
		set.bindings = []rta.Binding{{Identifier: fmt.Sprintf("%s-%x", streamname.DerivedApp, keyOf(identity...)), ChannelOffset: firstChannel}}
	}
	return set
}

// isUsed reports whether another formula names a derived channel.
func (r *Reader) isUsed(name string) bool {
	for _, f := range r.set.Formulas {
		for t := range f.Root.All() {
			if t.Op == formula.Channel && t.Name == name {
				return true
			}
		}
	}
	return false
}

func conversionOf(name string, v values) rta.Conversion {
	if v.numbers {
		return rta.Conversion{Name: name}
	}
	text := &rta.TextConversion{Values: v.texts}
	for _, value := range v.texts {
		text.Keys = append(text.Keys, textKey(formula.TextValue(value)))
	}
	return rta.Conversion{Name: name, Format: "%s", Text: text}
}

// textKey makes a number of a text's value, which stays the same as more texts are met.
func textKey(value float64) float64 {
	if formula.IsText(value) {
		return float64(math.Float64bits(value) & (1<<52 - 1))
	}
	return value
}

// Mistake is why a derived channel is left out.
type Mistake struct {
	// Cause may lie in a formula that the channel's uses.
	Cause formula.Error
	// Optional is as in the channel's definition.
	Optional bool
}

func (m Mistake) Error() string { return fmt.Sprintf("option derive.%s: %v", m.Cause.Name, &m.Cause) }
func (m Mistake) Unwrap() error { return &m.Cause }

// Mistakes says why channels are left out, but for optional ones whose inputs the session lacks.
func (r *Reader) Mistakes() []Mistake {
	const mostSuggestions = 5
	set, _ := r.state()
	mistakes := slices.Clone(set.mistakes)
	for i := range min(len(mistakes), mostSuggestions) {
		mistakes[i].Cause = *set.scope.Suggest(&mistakes[i].Cause)
	}
	return mistakes
}

// Session has one more binding, once any derived channel can be computed.
func (r *Reader) Session(ctx context.Context) (rta.Session, error) {
	session, set, err := r.refresh(ctx)
	if err == nil {
		session.ConfigBindings = slices.Concat(session.ConfigBindings, set.bindings)
	}
	return session, err
}

// Config has the derived channels under that binding's identifier.
func (r *Reader) Config(ctx context.Context, identifier string) (rta.Config, error) {
	if config, ok := r.configs.Get(identifier); ok {
		return config, nil
	}
	return r.Reader.Config(ctx, identifier)
}

// split parts wire ids into the session's own, and the indexes of derived channels that can be computed.
func (s *channelSet) split(channels []uint32) (own []uint32, derived []int) {
	for _, id := range channels {
		if id < firstChannel || int(id-firstChannel) >= len(s.plans) {
			own = append(own, id)
		} else if i := int(id - firstChannel); s.plans[i] != nil && !slices.Contains(derived, i) {
			derived = append(derived, i)
		}
	}
	return own, derived
}

// appendSeries adds the samples of a derived channel to its column.
func (s *channelSet) appendSeries(c rta.Column, index int, series Series) rta.Column {
	c.Channel, c.Type, c.Times = firstChannel+uint32(index), rta.F64, append(c.Times, series.Times...)
	first, plan := len(c.Data), s.plans[index]
	c.Data = slices.Grow(c.Data, 8*len(series.Values))[:first+8*len(series.Values)]
	data, numbers := c.Data[first:], plan.nodes[plan.outputs[0]].numbers
	for i, value := range series.Values {
		if !numbers {
			value = textKey(value)
		}
		binary.LittleEndian.PutUint64(data[8*i:], math.Float64bits(value))
	}
	return c
}

// Samples computes those of derived channels as they are taken.
func (r *Reader) Samples(ctx context.Context, channels []uint32, within rta.TimeRange) iter.Seq2[rta.Column, error] {
	return r.columns(ctx, channels, within, func(own []uint32) iter.Seq2[rta.Column, error] { return r.Reader.Samples(ctx, own, within) })
}

// Extremes leaves out no derived sample, as a formula's extremes need not lie at those of its inputs.
func (r *Reader) Extremes(ctx context.Context, channels []uint32, within rta.TimeRange, period int64) iter.Seq2[rta.Column, error] {
	summarizer, ok := r.Reader.(rta.Summarizer)
	if !ok {
		return r.Samples(ctx, channels, within)
	}
	return r.columns(ctx, channels, within, func(own []uint32) iter.Seq2[rta.Column, error] { return summarizer.Extremes(ctx, own, within, period) })
}

var errStopped = errors.New("stopped")

func (r *Reader) columns(ctx context.Context, channels []uint32, within rta.TimeRange, read func([]uint32) iter.Seq2[rta.Column, error]) iter.Seq2[rta.Column, error] {
	return func(yield func(rta.Column, error) bool) {
		set, saved := r.state()
		own, derived := set.split(channels)
		if len(own) > 0 {
			for column, err := range read(own) {
				if !yield(column, err) || err != nil {
					return
				}
			}
		}
		var column rta.Column
		for _, i := range derived {
			err := set.plans[i].read(ctx, r.Reader, saved, within, func(outputs []Series) error {
				column = set.appendSeries(rta.Column{Times: column.Times[:0], Data: column.Data[:0]}, i, outputs[0])
				if column.Len() > 0 && !yield(column, nil) {
					return errStopped
				}
				return nil
			})
			if err != nil {
				if !errors.Is(err, errStopped) {
					yield(rta.Column{}, r.named(i, err))
				}
				return
			}
		}
	}
}

func (r *Reader) named(index int, err error) error {
	return fmt.Errorf("%s%s: %w", streamname.DerivedPrefix, r.names[index], err)
}

// Latest finds a derived channel's times from its inputs', and computes from the first of them.
func (r *Reader) Latest(ctx context.Context, channels []uint32, at int64, count int) (columns []rta.Column, err error) {
	set, saved := r.state()
	own, derived := set.split(channels)
	if len(own) > 0 {
		if columns, err = r.Reader.Latest(ctx, own, at, count); err != nil {
			return nil, err
		}
	}
	for _, i := range derived {
		var column rta.Column
		plan := set.plans[i]
		times, err := plan.latestTimes(ctx, r.Reader, plan.outputs[0], at, max(count, 0))
		if len(times) > 0 && err == nil {
			err = plan.read(ctx, r.Reader, saved, rta.TimeRange{Start: times[0], End: times[len(times)-1]}, func(outputs []Series) error {
				column = set.appendSeries(column, i, outputs[0])
				return nil
			})
		}
		if err != nil {
			return nil, r.named(i, err)
		}
		if n := column.Len(); n > 0 {
			columns = append(columns, column.Slice(max(n-count, 0), n))
		}
	}
	return columns, nil
}
