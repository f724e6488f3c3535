package channels

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/xvizd/xvizd/rta"
)

const (
	// MostChannels bounds what a file's arrays and lists can expand to.
	MostChannels = 100_000

	nameBytes        = 512
	descriptionBytes = 512
)

// Channel is one quantity in a file.
type Channel struct {
	// Group goes before the name where that repeats.
	Name, Group       string
	Unit, Description string
	// Format is a printf format for display.
	Format string
	// Type is the form in which numbers are stored, and Scale applies when they are read.
	Type  rta.SampleType
	Scale Scale

	// id is that of the numbers. The codes of texts have the next.
	id             uint32
	numbers, texts int64
	dictionary     dictionary
	// stream is the channel's unique name, once it has one.
	stream string
	laps   *lapCounter
}

// Scale is (Factor·x + Offset) / Divisor. The zero value leaves x as it is.
type Scale struct{ Factor, Offset, Divisor float64 }

// Apply returns the value of a stored number.
func (s Scale) Apply(x float64) float64 {
	if s.Divisor == 0 {
		return x
	}
	return (float64(s.Factor*x) + s.Offset) / s.Divisor
}

// name gives a stream to each of some channels that has none: its name, after
// its group where another of the rivals has that name, and then with a number.
func (w *Writer) name(channels, rivals []*Channel) {
	uses := map[string]int{}
	for _, c := range rivals {
		uses[c.Name]++
	}
	for _, c := range channels {
		if c.stream != "" {
			continue
		}
		name := c.Name
		if uses[name] > 1 && c.Group != "" {
			name = c.Group + "/" + name
		}
		c.stream = w.claim(name)
	}
}

func (w *Writer) claim(name string) string {
	unique := name
	for w.streams[unique] > 0 {
		w.streams[name]++
		unique = name + " " + strconv.Itoa(w.streams[name])
	}
	w.streams[unique] = 1
	return unique
}

// configure describes the channels that have samples. One with both numbers and texts becomes two parameters.
func (w *Writer) configure() *rta.App {
	filled := slices.DeleteFunc(slices.Clone(w.channels), func(c *Channel) bool { return c.numbers+c.texts == 0 })
	w.name(filled, filled)
	app := &rta.App{Conversions: []rta.Conversion{{Name: "identity"}}}
	scales := map[Scale]string{{}: "identity", {1, 0, 1}: "identity"}
	groups := map[string]int{}
	add := func(c *Channel, p rta.Parameter, id uint32, sampleType rta.SampleType) {
		p.ID, p.Description, p.Channels = p.Name+":"+rta.DefaultApp, cmp.Or(c.Description, p.Name), []uint32{id}
		app.Parameters = append(app.Parameters, p)
		app.Channels = append(app.Channels, rta.Channel{ID: id, Source: rta.Timestamped, Type: sampleType})
		ids := &app.Tree.Parameters
		if c.Group != "" {
			if groups[c.Group] == 0 {
				app.Tree.Groups = append(app.Tree.Groups, rta.Group{ID: c.Group, Description: c.Group})
				groups[c.Group] = len(app.Tree.Groups)
			}
			ids = &app.Tree.Groups[groups[c.Group]-1].Parameters
		}
		*ids = append(*ids, p.ID)
	}
	for _, c := range filled {
		if s := c.Scale; c.numbers > 0 {
			if scales[s] == "" {
				scales[s] = "scale-" + strconv.Itoa(int(c.id))
				rational := &rta.RationalConversion{Coefficients: []float64{0, s.Factor, s.Offset, 0, 0, s.Divisor}}
				app.Conversions = append(app.Conversions, rta.Conversion{Name: scales[s], Rational: rational})
			}
			add(c, rta.Parameter{Name: c.stream, Unit: c.Unit, Format: c.Format, Conversion: scales[s]}, c.id, c.Type)
		}
		if c.texts > 0 {
			conversion := c.dictionary.conversion("labels-" + strconv.Itoa(int(c.id)))
			app.Conversions = append(app.Conversions, conversion)
			add(c, rta.Parameter{Name: w.textStream(c), Conversion: conversion.Name}, c.id+1, rta.U16)
		}
	}
	return app
}

func (c *Channel) tidy(place int) {
	c.Name = cmp.Or(Shorten(strings.TrimSpace(c.Name), nameBytes), "Channel "+strconv.Itoa(place+1))
	c.Group, c.Unit = Shorten(strings.TrimSpace(c.Group), nameBytes), Shorten(strings.TrimSpace(c.Unit), nameBytes)
	c.Description = Shorten(strings.TrimSpace(c.Description), descriptionBytes)
	c.Type = cmp.Or(c.Type, rta.F64)
}
