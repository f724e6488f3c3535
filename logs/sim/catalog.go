package sim

import (
	"fmt"
	"slices"
	"time"

	"github.com/xvizd/xvizd/rta"
)

// signal describes one parameter and how its logger would store it.
type signal struct {
	name, description, unit string
	hertz                   int64
	// source defaults to periodic.
	source    rta.ChannelSource
	kind      rta.SampleType
	bigEndian bool
	low, high float64
	warn      *[2]float64
	// At most one of counts (raw counts per unit), table and states is set.
	counts float64
	table  *rta.TableConversion
	states []string
	// value gives engineering units, or an index into states.
	value   func(seconds float64) float64
	dropout rta.TimeRange
}

// flag is one bit of a status word.
type flag struct {
	name, description string
	set               func(seconds float64) bool
}

// catalog builds a configuration together with the channels behind it.
type catalog struct {
	start    int64
	config   rta.Config
	channels []channel
}

func (c *catalog) app(name, description string) appBuilder {
	if c.config == nil {
		c.config = rta.Config{}
	}
	c.config[name] = &rta.App{Description: description}
	return appBuilder{c, name, c.config[name]}
}

// reader returns a reader of the catalog that still lacks its end and events.
func (c *catalog) reader(session rta.Session) reader {
	session.Timestamp = time.Unix(0, c.start).UTC()
	session.Type = "Simulated"
	session.Details["simulated"] = true
	session.ConfigBindings = []rta.Binding{{Identifier: session.Identity + "-1"}}
	return reader{session: session, config: c.config, channels: c.channels, start: c.start}
}

type appBuilder struct {
	catalog *catalog
	name    string
	app     *rta.App
}

func (b appBuilder) group(name string, signals ...signal) {
	b.app.Tree.Groups = append(b.app.Tree.Groups, rta.Group{ID: name, Description: name})
	for _, s := range signals {
		conversion, raw := s.conversion(b.id(s.name))
		b.app.Conversions = append(b.app.Conversions, conversion)
		p := rta.Parameter{
			Name: s.name, Description: s.description, Conversion: conversion.Name,
			Channels: []uint32{b.channel(s, raw)}, Min: s.low, Max: s.high,
		}
		if s.warn != nil {
			p.WarnMin, p.WarnMax = &s.warn[0], &s.warn[1]
		}
		if s.states != nil {
			p.Max = float64(len(s.states) - 1)
		}
		if s.bigEndian {
			p.ByteOrder = "be"
		}
		b.parameter(p)
	}
}

// statusWord adds a group of parameters that each read one bit of one channel.
func (b appBuilder) statusWord(name string, hertz int64, flags ...flag) {
	b.group(name)
	id := b.channel(signal{name: name, hertz: hertz, kind: rta.U16}, func(seconds float64) float64 {
		word := 0
		for bit, f := range flags {
			if f.set(seconds) {
				word |= 1 << bit
			}
		}
		return float64(word)
	})
	b.app.Conversions = append(b.app.Conversions, rta.Conversion{Name: b.id(name), Format: "%d"})
	for bit, f := range flags {
		b.parameter(rta.Parameter{
			Name: f.name, Description: f.description, Conversion: b.id(name),
			Channels: []uint32{id}, Max: 1, Shift: bit, Mask: "1",
		})
	}
}

// event defines an event with one value in each of the units.
func (b appBuilder) event(id int32, priority, description string, units ...string) {
	definition := rta.EventDefinition{ID: id, Code: fmt.Sprintf("%04X", id), Description: description, Priority: priority}
	for i, unit := range units {
		name := b.id(fmt.Sprintf("Event%sValue%d", definition.Code, i+1))
		b.app.Conversions = append(b.app.Conversions, rta.Conversion{Name: name, Unit: unit, Format: "%.1f"})
		definition.Conversions = append(definition.Conversions, name)
	}
	b.app.Events = append(b.app.Events, definition)
}

func (b appBuilder) id(name string) string { return name + ":" + b.name }

// parameter adds to the newest group.
func (b appBuilder) parameter(p rta.Parameter) {
	p.ID = b.id(p.Name)
	b.app.Parameters = append(b.app.Parameters, p)
	group := &b.app.Tree.Groups[len(b.app.Tree.Groups)-1]
	group.Parameters = append(group.Parameters, p.ID)
}

func (b appBuilder) channel(s signal, raw func(float64) float64) uint32 {
	c := channel{
		id: uint32(len(b.catalog.channels)), kind: s.kind, bigEndian: s.bigEndian,
		start: b.catalog.start, interval: int64(time.Second) / s.hertz, raw: raw, dropout: s.dropout,
	}
	declared := rta.Channel{ID: c.id, Name: s.name, Source: s.source, Type: s.kind}
	switch s.source {
	case "":
		declared.Source, declared.Interval = rta.Periodic, c.interval
	case rta.Timestamped:
		c.jitter = c.interval / 20
	}
	b.catalog.channels = append(b.catalog.channels, c)
	b.app.Channels = append(b.app.Channels, declared)
	return c.id
}

// conversion returns the signal's conversion, and the raw values that it turns
// back into the signal.
func (s signal) conversion(name string) (rta.Conversion, func(float64) float64) {
	conversion := rta.Conversion{Name: name, Unit: s.unit}
	switch {
	case s.counts != 0:
		conversion.Rational = &rta.RationalConversion{Coefficients: []float64{0, 1, 0, 0, 0, s.counts}}
		return conversion, func(t float64) float64 { return s.value(t) * s.counts }
	case s.table != nil:
		conversion.Table = s.table
		return conversion, func(t float64) float64 { return rawFor(s.table, s.value(t)) }
	case s.states != nil:
		conversion.Text = &rta.TextConversion{Values: s.states, Default: "Unknown"}
		for key := range s.states {
			conversion.Text.Keys = append(conversion.Text.Keys, float64(key))
		}
	}
	return conversion, s.value
}

// temperatureSender is the curve of a temperature sensor on a 12-bit input.
var temperatureSender = &rta.TableConversion{
	Raw:          []float64{200, 900, 1900, 2800, 3400, 3750, 3950},
	Calibrated:   []float64{-10, 20, 50, 80, 110, 140, 170},
	Interpolated: true,
}

// rawFor inverts a rising table.
func rawFor(table *rta.TableConversion, value float64) float64 {
	i, _ := slices.BinarySearch(table.Calibrated, value)
	i = min(max(i, 1), len(table.Raw)-1)
	low, high := table.Calibrated[i-1], table.Calibrated[i]
	return blend(table.Raw[i-1], table.Raw[i], (value-low)/(high-low))
}

func warnOutside(low, high float64) *[2]float64 { return &[2]float64{low, high} }
