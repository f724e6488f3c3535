package kafka

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/aas"
)

// batchSamples bounds the memory of one write. It is a quarter of a second of a Formula 1 car.
const batchSamples = 1 << 20

// The kinds of column that a parameter can have.
const (
	columnValue = iota
	columnMin
	columnMax
	columnFirst
	columnStatus
	columnKinds
)

var (
	columnSuffixes = [columnKinds]string{"", ".min", ".max", ".first", ".status"}
	columnRemarks  = [columnKinds]string{"", " (minimum)", " (maximum)", " (first)", " (status flags, where not a plain sample)"}
)

type parameter struct {
	identifier, app, name string
	columns               [columnKinds]*column
}

func newParameter(identifier, qualifier string) *parameter {
	name, app := aas.SplitIdentifier(identifier)
	return &parameter{identifier: identifier, app: cmp.Or(app, rta.DefaultApp), name: name + qualifier}
}

// field names a column, and describes it by the last configuration that has the parameter.
func (p *parameter) field(kind int, configurations []*aas.Configuration) store.Field {
	field := store.Field{App: p.app, Name: p.name + columnSuffixes[kind]}
	for _, configuration := range slices.Backward(configurations) {
		d, ok := configuration.Parameters[p.identifier]
		if !ok {
			continue
		}
		field.Description, field.Group = cmp.Or(d.Description, d.Name, p.name)+columnRemarks[kind], d.Group
		if kind == columnStatus {
			break
		}
		field.Unit, field.Format = d.Unit, d.Format
		if d.Physical != nil {
			field.Min, field.Max = d.Physical.Min, d.Physical.Max
		}
		if d.Warning != nil {
			field.WarnMin, field.WarnMax = &d.Warning.Min, &d.Warning.Max
		}
		break
	}
	return field
}

type column struct {
	parameter *parameter
	kind      int
	times     []int64
	numbers   []float64
	// named is set once the recording has the column's description, and spares making it again.
	named  *store.Field
	listed bool
}

type feedKey struct{ format, feed string }

// batch turns a stream's data messages into columns, and holds them until they are written.
type batch struct {
	parameters map[[2]string]*parameter
	// feeds are the parameters by their position in a tdata message.
	feeds          map[feedKey][]*parameter
	configurations []*aas.Configuration
	// pending are the columns with samples or a description to write.
	pending []*column
	samples int
	kept    []store.Series
}

func newBatch() *batch {
	return &batch{parameters: map[[2]string]*parameter{}, feeds: map[feedKey][]*parameter{}}
}

func (b *batch) full() bool { return b.samples >= batchSamples }

func (b *batch) parameter(identifier, qualifier string) *parameter {
	key := [2]string{identifier, qualifier}
	p := b.parameters[key]
	if p == nil {
		p = newParameter(identifier, qualifier)
		b.parameters[key] = p
	}
	return p
}

func (b *batch) column(p *parameter, kind int) *column {
	if p.columns[kind] == nil {
		p.columns[kind] = &column{parameter: p, kind: kind}
	}
	c := p.columns[kind]
	if !c.listed {
		c.listed, b.pending = true, append(b.pending, c)
	}
	return c
}

// configure describes every column afresh if the configurations have changed.
func (b *batch) configure(configurations []*aas.Configuration) {
	if slices.Equal(configurations, b.configurations) {
		return
	}
	b.configurations = configurations
	for _, p := range b.parameters {
		for kind, c := range p.columns {
			if c != nil {
				b.column(p, kind).named = nil
			}
		}
	}
}

func (b *batch) addSamples(m *aas.Samples) {
	for _, series := range m.Parameters {
		b.addValues(b.parameter(series.Identifier, ""), columnValue, series.Times, series.Values, nil)
	}
}

func (b *batch) addData(m *aas.Data, formatID string, format *aas.Format) error {
	parameters, err := b.feed(feedKey{formatID, m.Feed}, format)
	if err != nil {
		return err
	}
	if len(m.Parameters) != len(parameters) {
		return fmt.Errorf("the message has %d parameters, and feed %.80q of format %s has %d", len(m.Parameters), m.Feed, formatID, len(parameters))
	}
	for i, p := range parameters {
		a := &m.Parameters[i]
		for j, status := range a.Status {
			if status != aas.StatusSample {
				b.addValue(p, columnStatus, m.Times[j], float64(status))
			}
		}
		for kind, values := range [...][]float64{columnValue: a.Avg, columnMin: a.Min, columnMax: a.Max, columnFirst: a.First} {
			b.addValues(p, kind, m.Times, values, a.Status)
		}
	}
	return nil
}

// feed keeps a parameter's aggregates at different rates apart: only its fastest feed has its plain name.
func (b *batch) feed(key feedKey, format *aas.Format) ([]*parameter, error) {
	if parameters, ok := b.feeds[key]; ok {
		return parameters, nil
	}
	feed, ok := format.Feeds[key.feed]
	if !ok {
		return nil, fmt.Errorf("format %s has no feed %.80q", key.format, key.feed)
	}
	qualifiers := map[string]string{}
	for name, other := range format.Feeds {
		if cmp.Or(cmp.Compare(other.Frequency, feed.Frequency), cmp.Compare(key.feed, name)) > 0 {
			for _, p := range other.Parameters {
				qualifiers[p.Identifier] = "@" + cmp.Or(key.feed, "default")
			}
		}
	}
	parameters := make([]*parameter, len(feed.Parameters))
	for i, p := range feed.Parameters {
		parameters[i] = b.parameter(p.Identifier, qualifiers[p.Identifier])
	}
	b.feeds[key] = parameters
	return parameters, nil
}

// addValues leaves out those that are NaN or missing.
func (b *batch) addValues(p *parameter, kind int, times []int64, values []float64, statuses []aas.Status) {
	if len(values) > 0 && !slices.ContainsFunc(values, math.IsNaN) && !slices.Contains(statuses, aas.StatusMissing) {
		c := b.column(p, kind)
		c.times, c.numbers = append(c.times, times...), append(c.numbers, values...)
		b.samples += len(values)
		return
	}
	for i, value := range values {
		if !math.IsNaN(value) && (len(statuses) == 0 || statuses[i] != aas.StatusMissing) {
			b.addValue(p, kind, times[i], value)
		}
	}
}

func (b *batch) addValue(p *parameter, kind int, t int64, value float64) {
	c := b.column(p, kind)
	c.times, c.numbers = append(c.times, t), append(c.numbers, value)
	b.samples++
}

// series returns what is pending, valid until the batch next changes.
func (b *batch) series() []store.Series {
	b.kept = b.kept[:0]
	var times []int64
	for _, c := range b.pending {
		// The store copies once the times that neighbours share.
		if !slices.Equal(times, c.times) {
			times = c.times
		}
		series := store.Series{Times: times, Numbers: c.numbers}
		if c.named != nil {
			series.Field = *c.named
		} else {
			series.Field = c.parameter.field(c.kind, b.configurations)
		}
		b.kept = append(b.kept, series)
	}
	return b.kept
}

// written empties the batch, whose last series are on disk.
func (b *batch) written() {
	for i, c := range b.pending {
		if c.named == nil {
			c.named = &store.Field{App: b.kept[i].App, Name: b.kept[i].Name}
		}
		// A column keeps its memory for the next batch, unless a burst left it far too much.
		if cap(c.times) > max(1024, 4*len(c.times)) || cap(c.times) > batchSamples/16 {
			c.times, c.numbers = nil, nil
		}
		c.times, c.numbers, c.listed = c.times[:0], c.numbers[:0], false
	}
	clear(b.kept)
	b.pending, b.samples = b.pending[:0], 0
}
