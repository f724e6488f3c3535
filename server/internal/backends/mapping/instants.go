package mapping

import (
	"cmp"
	"slices"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/xviz"
)

// instants gathers a frame's samples into one time series for each time and type.
type instants struct {
	groups []instant
	index  map[instantKey]int
	// guess is where the next sample likely belongs, as channels share clocks.
	guess int
	// streams is how many a group is likely to hold.
	streams int
}

type instantKey struct {
	time int64
	text bool
}

type instant struct {
	instantKey
	xviz.TimeSeries
}

func (g *instants) add(name string, text bool, s sample) {
	group := &g.groups[g.find(instantKey{s.time, text})]
	group.Streams = append(group.Streams, name)
	if text {
		group.Values.Strings = append(group.Values.Strings, s.text)
	} else {
		group.Values.Doubles = append(group.Values.Doubles, s.value)
	}
}

// begin starts a frame with a table's next row.
func (g *instants) begin(t int64, table *heldTable) {
	if names, values := table.next(); len(names) > 0 {
		series := xviz.TimeSeries{Timestamp: rta.Seconds(t), Streams: names, Values: xviz.Values{Doubles: values}}
		g.groups = append(g.groups, instant{instantKey{time: t}, series})
	}
}

func (g *instants) find(key instantKey) int {
	for _, i := range [...]int{g.guess, g.guess + 1, 0} {
		if i < len(g.groups) && g.groups[i].instantKey == key {
			g.guess = i
			return i
		}
	}
	i, known := g.index[key]
	if !known {
		i = len(g.groups)
		g.groups = append(g.groups, instant{key, xviz.TimeSeries{Timestamp: rta.Seconds(key.time)}})
		if !key.text && g.streams > 0 {
			g.groups[i].Streams, g.groups[i].Values.Doubles = make([]string, 0, g.streams), make([]float64, 0, g.streams)
		}
		if g.index == nil {
			g.index = map[instantKey]int{}
		}
		g.index[key] = i
	}
	g.guess = i
	return i
}

// take returns the series, oldest first and numbers before texts, and starts afresh.
func (g *instants) take() []xviz.TimeSeries {
	slices.SortFunc(g.groups, func(a, b instant) int {
		return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(len(a.Values.Strings), len(b.Values.Strings)))
	})
	all := make([]xviz.TimeSeries, len(g.groups))
	g.streams = 0
	for i, group := range g.groups {
		all[i] = group.TimeSeries
		if n := len(group.Values.Doubles); n > 0 && (g.streams == 0 || n < g.streams) {
			g.streams = n
		}
	}
	clear(g.groups)
	clear(g.index)
	g.groups, g.guess = g.groups[:0], 0
	return all
}
