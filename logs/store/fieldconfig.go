package store

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/xvizd/xvizd/rta"
)

// identityConversion is there because RTA requires every parameter to name one.
const identityConversion = "identity"

// numbersConfig describes the number channels of fields that share a binding.
func numbersConfig(fields []*field) rta.Config {
	config := rta.Config{}
	for _, f := range fields {
		if config[f.App] == nil {
			config[f.App] = &rta.App{Conversions: []rta.Conversion{{Name: identityConversion}}}
		}
		addParameter(config[f.App], f.Field, rta.Channel{ID: f.Number - f.Offset, Type: rta.F64}, identityConversion)
	}
	return config
}

// textConfig describes a field's present text channel.
func textConfig(f *field) rta.Config {
	text := &rta.TextConversion{Keys: make([]float64, len(f.dictionary.texts)), Values: f.dictionary.texts}
	for code := range text.Keys {
		text.Keys[code] = float64(code)
	}
	// Readers may merge an app's conversions across bindings, so the name is unique.
	conversion := rta.Conversion{Name: "text-" + strconv.FormatUint(uint64(f.Text), 10), Format: "%s", Text: text}
	app := &rta.App{Conversions: []rta.Conversion{conversion}}
	addParameter(app, Field{App: f.App, Name: f.Name, Unit: f.Unit, Description: f.Description, Group: f.Group},
		rta.Channel{Type: rta.U16}, conversion.Name)
	return rta.Config{f.App: app}
}

func addParameter(app *rta.App, f Field, channel rta.Channel, conversion string) {
	channel.Source = rta.Timestamped
	id := f.Name + ":" + f.App
	app.Channels = append(app.Channels, channel)
	app.Parameters = append(app.Parameters, rta.Parameter{
		ID: id, Name: f.Name, Description: cmp.Or(f.Description, f.Name),
		Conversion: conversion, Channels: []uint32{channel.ID},
		Unit: f.Unit, Format: f.Format,
		Min: f.Min, Max: f.Max, WarnMin: f.WarnMin, WarnMax: f.WarnMax,
	})
	groups, parameters := &app.Tree.Groups, &app.Tree.Parameters
	for name := range strings.FieldsFuncSeq(f.Group, func(r rune) bool { return r == '/' }) {
		i := slices.IndexFunc(*groups, func(g rta.Group) bool { return g.ID == name })
		if i < 0 {
			i, *groups = len(*groups), append(*groups, rta.Group{ID: name, Description: name})
		}
		groups, parameters = &(*groups)[i].Groups, &(*groups)[i].Parameters
	}
	*parameters = append(*parameters, id)
}
