// Package grid lays a session out for export: a row for each time, and a column for each parameter.
package grid

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/internal/salvage"
	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/rta"
)

// windowSamples bounds the samples that an export holds at once.
const windowSamples = 1 << 20

// Grid is the table of one session.
type Grid struct {
	// Clock is a name for the times that no column has.
	Clock   string
	Columns []*Column
	// Span is the times of the rows, and may be empty.
	Span rta.TimeRange

	reader   rta.Reader
	byName   map[columnKey]*Column
	channels []uint32
	outlets  map[uint32][]outlet
	laps     []rta.Lap
}

// columnKey joins the parameters that a session declares more than once under one name.
type columnKey struct {
	app, name, unit string
	text            bool
}

// Column is a parameter, after its conversion.
type Column struct {
	cell.Label
	Text bool
	// samples are those of the window that are still to be written.
	samples, room []Sample
}

// Sample is a cell, which is empty if it has no Decoder.
type Sample struct {
	time    int64
	Value   float64
	Decoder *rta.Decoder
}

// Row has a sample for each column, and a Lap unless it is before the first.
type Row struct {
	Time    int64
	Lap     *rta.Lap
	Samples []Sample
}

// outlet is a column that a channel feeds.
type outlet struct {
	column  *Column
	decoder *rta.Decoder
}

// New returns the grid of the parameters that pass keep, or of all if that is
// nil. The zero range means all times. A parameter that cannot be computed is left out.
func New(ctx context.Context, reader rta.Reader, within rta.TimeRange, keep func(app, name string) bool) (*Grid, error) {
	session, err := reader.Session(ctx)
	if err != nil {
		return nil, err
	}
	g := &Grid{Clock: "Time", Span: rta.TimeRange{Start: 1}, reader: reader, outlets: map[uint32][]outlet{}, byName: map[columnKey]*Column{}}
	for _, binding := range session.ConfigBindings {
		if err := g.addConfig(ctx, binding, keep); salvage.Tolerate(ctx, err) != nil {
			return nil, err
		}
	}
	if keep == nil && !slices.ContainsFunc(g.Columns, (*Column).NamesLap) {
		g.laps = session.Laps
	}
	for slices.ContainsFunc(g.Columns, func(c *Column) bool { return c.Name == g.Clock }) {
		g.Clock = "Log " + g.Clock
	}
	if session.TimeRange != nil && len(g.channels) > 0 {
		if g.Span = *session.TimeRange; within != (rta.TimeRange{}) {
			g.Span = g.Span.Intersect(within)
		}
	}
	return g, nil
}

// HasLaps reports whether the laps need a column of their own.
func (g *Grid) HasLaps() bool { return len(g.laps) > 0 }

func (g *Grid) addConfig(ctx context.Context, binding rta.Binding, keep func(app, name string) bool) error {
	config, err := g.reader.Config(ctx, binding.Identifier)
	if err != nil {
		return err
	}
	for _, appName := range slices.Sorted(maps.Keys(config)) {
		app := config[appName]
		for i := 0; app != nil && i < len(app.Parameters); i++ {
			p := &app.Parameters[i]
			decoder, err := rta.NewDecoder(app, p)
			if err != nil || keep != nil && !keep(appName, p.Name) {
				continue
			}
			column := g.column(columnKey{appName, p.Name, decoder.Unit(), decoder.IsText()})
			for _, id := range p.Channels {
				if id += binding.ChannelOffset; g.outlets[id] == nil {
					g.channels = append(g.channels, id)
				}
				g.outlets[id] = append(g.outlets[id], outlet{column, decoder})
			}
		}
	}
	return nil
}

func (g *Grid) column(key columnKey) *Column {
	if g.byName[key] == nil {
		label := cell.Label{Name: key.name, Unit: key.unit}
		if key.app != rta.DefaultApp {
			label.Name += ":" + key.app
		}
		g.byName[key] = &Column{Label: label, Text: key.text}
		g.Columns = append(g.Columns, g.byName[key])
	}
	return g.byName[key]
}

// Rows visits the rows, once. It reads them in windows that grow and shrink to hold about windowSamples.
func (g *Grid) Rows(ctx context.Context, visit func(Row) error) error {
	rest := g.Span
	for width := uint64(time.Second); !rest.Empty(); {
		window := rest
		if uint64(rest.End-rest.Start) > width {
			window.End = rest.Start + int64(width)
		}
		count, err := g.gather(ctx, window)
		if err != nil {
			return err
		}
		if count > windowSamples && window.Start < window.End {
			width = uint64(window.End-window.Start) / 4
			continue
		}
		if err := g.visitWindow(visit); err != nil || window.End == rest.End {
			return err
		}
		if rest.Start = window.End + 1; count < windowSamples/4 && width < math.MaxInt64/4 {
			width = 2*width + 1
		}
	}
	return nil
}

// gather reads a window, and gives up once that proves too full.
func (g *Grid) gather(ctx context.Context, window rta.TimeRange) (count int, err error) {
	for _, c := range g.Columns {
		c.room = c.room[:0]
	}
	var values []float64
	for column, err := range g.reader.Samples(ctx, g.channels, window) {
		if err != nil {
			return 0, err
		}
		for _, o := range g.outlets[column.Channel] {
			values = o.decoder.AppendValues(values[:0], column)
			for i, v := range values {
				if number.Finite(v) {
					o.column.room = append(o.column.room, Sample{column.Times[i], v, o.decoder})
				}
			}
			count += len(values)
		}
		if count > windowSamples && window.Start < window.End {
			break
		}
	}
	return count, ctx.Err()
}

func (g *Grid) visitWindow(visit func(Row) error) error {
	next, more := int64(math.MaxInt64), false
	for _, c := range g.Columns {
		c.samples = c.room
		slices.SortStableFunc(c.samples, func(a, b Sample) int { return cmp.Compare(a.time, b.time) })
		if len(c.samples) > 0 {
			next, more = min(next, c.samples[0].time), true
		}
	}
	for row := (Row{Samples: make([]Sample, len(g.Columns))}); more; {
		row.Time, row.Lap, next, more = next, g.lapAt(next), math.MaxInt64, false
		for i, c := range g.Columns {
			if row.Samples[i].Decoder = nil; len(c.samples) > 0 && c.samples[0].time == row.Time {
				row.Samples[i], c.samples = c.samples[0], c.samples[1:]
			}
			if len(c.samples) > 0 {
				next, more = min(next, c.samples[0].time), true
			}
		}
		if err := visit(row); err != nil {
			return err
		}
	}
	return nil
}

func (g *Grid) lapAt(t int64) *rta.Lap {
	for len(g.laps) > 1 && g.laps[1].Start <= t {
		g.laps = g.laps[1:]
	}
	if len(g.laps) == 0 || g.laps[0].Start > t {
		return nil
	}
	return &g.laps[0]
}
