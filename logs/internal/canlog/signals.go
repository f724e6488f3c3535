package canlog

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/xvizd/xvizd/internal/can"
	"github.com/xvizd/xvizd/logs/internal/channels"
	"github.com/xvizd/xvizd/rta"
)

const (
	// identityConversion is there because RTA requires every parameter to name one.
	identityConversion = "identity"
	// mostUnlabelled bounds the values of an enumeration that its table lacks. With more it is a number.
	mostUnlabelled = 256
)

// signal is one sender's values of a signal.
type signal struct {
	column rta.Column
	// watched says that its changes matter: it has a value table, or counts laps.
	watched bool
	last    uint64
	// seen holds its labelled values, and the first of the others.
	seen       map[int64]string
	unlabelled int
}

func (r *Recorder) newSignal(from *sender, described *can.Signal) *signal {
	s := &signal{column: r.newColumn(sampleType(described)), watched: len(described.Labels) > 0}
	if r.laps.counter == nil && channels.CountsLaps(described.Name, described.Unit) {
		r.laps, s.watched = laps{counter: s, from: from, signal: described}, true
	}
	return s
}

func sampleType(s *can.Signal) rta.SampleType {
	integers := [...]rta.SampleType{rta.U8, rta.U16, rta.U32, rta.U32}
	if s.Signed {
		integers = [...]rta.SampleType{rta.S8, rta.S16, rta.S32, rta.S32}
	}
	switch {
	case s.Bits > 32:
		return rta.F64
	case s.Float:
		return rta.F32
	}
	return integers[(s.Bits-1)/8]
}

// appendSamples narrows raw values to the width of their [sampleType].
func appendSamples(data []byte, series *can.Series, width int) []byte {
	data = slices.Grow(data, width*len(series.Raw)+8)
	for _, bits := range series.Raw {
		if width == 8 {
			bits = math.Float64bits(can.Value{Signal: series.Signal, Raw: bits}.Unscaled())
		}
		data = binary.LittleEndian.AppendUint64(data, bits)[:len(data)+width]
	}
	return data
}

func (r *Recorder) noteChanges(s *signal, series *can.Series) {
	for i, raw := range series.Raw {
		if raw != s.last || s.seen == nil {
			r.noteChange(s, series.Times[i], can.Value{Signal: series.Signal, Raw: raw})
		}
	}
}

func (r *Recorder) noteChange(s *signal, t int64, v can.Value) {
	if s.last = v.Raw; s.seen == nil {
		s.seen = map[int64]string{}
	}
	if s == r.laps.counter {
		r.laps.see(t, v.Number())
	}
	raw := int64(v.Raw)
	if _, known := s.seen[raw]; known {
		return
	}
	if label, ok := v.Label(); ok {
		s.seen[raw] = label
	} else if v.Signal.Enumeration && s.unlabelled <= mostUnlabelled {
		s.seen[raw], s.unlabelled = strconv.FormatInt(raw, 10), s.unlabelled+1
	}
}

// declare adds the parameters of the signals that have had values.
func (from *sender) declare(app *rta.App) {
	group := rta.Group{ID: from.Name, Description: from.Name}
	for i, s := range from.signals {
		if s == nil {
			continue
		}
		described, name := from.Message.Signals[i], from.Channel(from.Message.Signals[i])
		number := rta.Parameter{Name: name, Description: described.Comment, Unit: described.Unit, Min: described.Min, Max: described.Max}
		text := rta.Parameter{Name: name, Description: described.Comment}
		declareChannel(app, s.column)
		if described.Enumeration && s.unlabelled <= mostUnlabelled {
			maps.Copy(s.seen, described.Labels)
			text.Conversion = declareLabels(app, s, s.seen)
			declareParameter(app, &group, s.column, text)
			continue
		}
		if described.Factor != 1 || described.Offset != 0 {
			number.Conversion = fmt.Sprint("scale-", s.column.Channel)
			scale := &rta.RationalConversion{Coefficients: []float64{0, described.Factor, described.Offset, 0, 0, 1}}
			app.Conversions = append(app.Conversions, rta.Conversion{Name: number.Conversion, Rational: scale})
		}
		declareParameter(app, &group, s.column, number)
		if len(s.seen) > s.unlabelled {
			text.Name, text.Conversion = name+" (text)", declareLabels(app, s, described.Labels)
			declareParameter(app, &group, s.column, text)
		}
	}
	if len(group.Parameters) > 0 {
		app.Tree.Groups = append(app.Tree.Groups, group)
	}
}

func declareLabels(app *rta.App, s *signal, labels map[int64]string) (conversion string) {
	table := &rta.TextConversion{Default: "-"}
	for _, raw := range slices.Sorted(maps.Keys(labels)) {
		table.Keys, table.Values = append(table.Keys, float64(raw)), append(table.Values, labels[raw])
	}
	conversion = fmt.Sprint("labels-", s.column.Channel)
	app.Conversions = append(app.Conversions, rta.Conversion{Name: conversion, Format: "%s", Text: table})
	return conversion
}

func declareChannel(app *rta.App, c rta.Column) {
	app.Channels = append(app.Channels, rta.Channel{ID: c.Channel, Type: c.Type, Source: rta.Timestamped})
}

func declareParameter(app *rta.App, group *rta.Group, c rta.Column, p rta.Parameter) {
	p.ID, p.Channels = p.Name+":"+rta.DefaultApp, []uint32{c.Channel}
	p.Description, p.Conversion = cmp.Or(p.Description, p.Name), cmp.Or(p.Conversion, identityConversion)
	app.Parameters, group.Parameters = append(app.Parameters, p), append(group.Parameters, p.ID)
}
