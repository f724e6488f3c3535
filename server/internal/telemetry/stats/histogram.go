package stats

import (
	"context"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/rta"
)

// Histogram counts values in equal bins. Each includes its lower edge, and the last its upper edge too.
type Histogram struct {
	Min    float64 `json:"min"`
	Max    float64 `json:"max"`
	Counts []int64 `json:"counts"`
	Below  int64   `json:"below"`
	Above  int64   `json:"above"`
}

func (h *Histogram) add(values []float64) {
	// Halves keep the width finite, and multiplying before dividing puts a whole number on an edge in the bin that it starts.
	bins, halfWidth := float64(len(h.Counts)), h.Max/2-h.Min/2
	for _, v := range values {
		switch {
		case !number.Finite(v):
		case v < h.Min:
			h.Below++
		case v > h.Max:
			h.Above++
		case halfWidth == 0:
			h.Counts[0]++
		default:
			h.Counts[int(min((v/2-h.Min/2)*bins/halfWidth, bins-1))]++
		}
	}
}

// Count adds each stream's samples to its histogram, where that is not nil.
func Count(ctx context.Context, reader rta.Reader, streams []*Stream, within rta.TimeRange, histograms []*Histogram) error {
	counted := make([]*Stream, len(streams))
	for i, h := range histograms {
		if h != nil {
			counted[i] = streams[i]
		}
	}
	return scan(ctx, reader, counted, within, func(stream int, _ []int64, values []float64) { histograms[stream].add(values) })
}
