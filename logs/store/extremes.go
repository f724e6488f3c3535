package store

import (
	"context"
	"errors"
	"iter"
	"slices"
	"sort"

	"github.com/xvizd/xvizd/logs/store/internal/block"
	"github.com/xvizd/xvizd/rta"
)

const (
	// A summary pays when the range holds this many of its cells, as each end costs a chunk.
	worthwhileCells = 32
	// Buckets whose edges cut cells must be this many cells long, or most cells would be cut.
	cellsPerCutBucket = 4
	// batchSummaries bounds the summaries in memory.
	batchSummaries = 64
)

func (r *reader) Extremes(ctx context.Context, channels []uint32, within rta.TimeRange, period int64) iter.Seq2[rta.Column, error] {
	if !summarizes(finestCell, within, period) {
		return r.Samples(ctx, channels, within)
	}
	return sequence(ctx, r, func(emit func(rta.Column) error) error {
		scan := extremesScan{recording: r.recording, period: period, emit: emit}
		for batch := range slices.Chunk(distinctChannels(channels), batchChunks) {
			if err := scan.channels(ctx, batch, within); err != nil {
				return err
			}
		}
		return nil
	})
}

// summarizes reports whether summaries with a given cell are of use.
func summarizes(cell int64, within rta.TimeRange, period int64) bool {
	return cell > 0 && period > 0 && !within.Empty() &&
		uint64(within.End-within.Start)/worthwhileCells >= uint64(cell) &&
		(period%cell == 0 || period/cellsPerCutBucket >= cell)
}

// extremesScan is one call of Extremes.
type extremesScan struct {
	recording *recording
	period    int64
	emit      func(rta.Column) error

	decoder block.Decoder
	reducer reducer
	// These are reused for their memory.
	best, exact, merged rta.Column
	values              []float64
}

func (s *extremesScan) emitReduced(c rta.Column) error {
	if s.best = s.reducer.appendExtremes(emptied(s.best), c, s.period); s.best.Len() == 0 {
		return nil
	}
	return s.emit(s.best)
}

// channels reads those with no useful summary together, and the rest one by one.
func (s *extremesScan) channels(ctx context.Context, channels []uint32, within rta.TimeRange) error {
	recent := s.recording.recent(channels, within)
	summarized := map[uint32]bool{}
	err := s.recording.view(func(db *database) error {
		if len(channels) == 1 {
			summarized[channels[0]] = true
			return nil
		}
		entries, err := findSummaries(db, channels, within, noLimit)
		for _, e := range entries {
			summarized[e.channel] = summarized[e.channel] || summarizes(e.cell, within, s.period)
		}
		return err
	})
	if errors.Is(err, ErrDamaged) {
		err = nil // The samples give the same answer.
	}
	var plain []uint32
	for _, channel := range channels {
		if !summarized[channel] {
			plain = append(plain, channel)
		} else if err == nil {
			err = s.channel(ctx, channel, within, recent)
		}
	}
	if err != nil {
		return err
	}
	return s.recording.samples(ctx, plain, within, recent, s.emitReduced)
}

// channel reads summaries as far as they go, and samples from there. Summaries
// know nothing of the tail, so they are good only up to its first sample.
func (s *extremesScan) channel(ctx context.Context, channel uint32, within rta.TimeRange, recent map[uint32]rta.Column) error {
	summarized := within
	if c := recent[channel]; c.Len() > 0 {
		summarized.End = c.Times[0] - 1
	}
	for more := true; more && !summarized.Empty(); {
		var entries []entry
		err := s.recording.view(func(db *database) (err error) {
			if entries, err = findSummaries(db, []uint32{channel}, summarized, batchSummaries); err != nil {
				return err
			}
			return s.recording.loadCached(context.Background(), db, entries)
		})
		if errors.Is(err, ErrDamaged) {
			break
		} else if err != nil {
			return err
		}
		more = len(entries) > 0
		for _, e := range entries {
			if more = e.span.Contains(summarized.Start); !more {
				break
			}
			part := summarized.Intersect(e.span)
			if summarizes(e.cell, within, s.period) {
				err = s.summary(ctx, e, part)
			} else {
				err = s.recording.chunks(ctx, []uint32{channel}, part, nil, s.emitReduced)
			}
			if err != nil {
				return err
			}
			summarized.Start = part.End + 1
		}
	}
	return s.recording.samples(ctx, []uint32{channel}, rta.TimeRange{Start: summarized.Start, End: within.End}, recent, s.emitReduced)
}

// summary emits the extremes in part of one summary's span.
func (s *extremesScan) summary(ctx context.Context, e entry, part rta.TimeRange) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	all, err := e.column(&s.decoder)
	if err != nil {
		return err
	}
	s.best = s.reducer.appendExtremes(emptied(s.best), all.Within(part), s.period)
	ambiguousRanges := s.ambiguousRanges(e, all, part)
	if len(ambiguousRanges) == 0 {
		if s.best.Len() == 0 {
			return nil
		}
		return s.emit(s.best)
	}
	// from returns the ambiguousRanges that end at or after t.
	from := func(t int64) []rta.TimeRange {
		return ambiguousRanges[sort.Search(len(ambiguousRanges), func(i int) bool { return ambiguousRanges[i].End >= t }):]
	}
	certain := func(chunk entry) bool {
		later := from(chunk.span.Start)
		return len(later) == 0 || !overlaps(later[0], chunk.span)
	}
	s.exact = emptied(s.exact)
	err = s.recording.chunks(ctx, []uint32{e.channel}, ambiguousRanges[0].Union(ambiguousRanges[len(ambiguousRanges)-1]), certain, func(c rta.Column) error {
		for _, ambiguous := range from(c.Times[0]) {
			if ambiguous.Start > lastTime(c) {
				break
			}
			s.exact = s.reducer.appendExtremes(s.exact, c.Within(ambiguous), s.period)
		}
		return nil
	})
	if err != nil {
		return err
	}
	s.merged = overlay(emptied(s.merged), s.best, s.exact)
	return s.emitReduced(s.merged)
}

// ambiguousRanges returns, in order, the stretches that must be read in full: the pieces
// of cells, cut by the edge of a bucket or of part, that could hold a better
// extreme than s.best has for their bucket.
func (s *extremesScan) ambiguousRanges(e entry, all rta.Column, part rta.TimeRange) (ambiguousRanges []rta.TimeRange) {
	aligned := s.period%e.cell == 0
	lastCell := bucketOf(part.End, e.cell)
	rest := all.Within(bucketOf(part.Start, e.cell).Union(lastCell))
	for rest.Len() > 0 {
		cell := bucketOf(rest.Times[0], e.cell).Intersect(e.span)
		var inCell rta.Column
		inCell, rest = cut(rest, cell.End)
		wanted := cell.Intersect(part)
		first, last := bucketOf(wanted.Start, s.period), bucketOf(wanted.End, s.period)
		for _, bucket := range slices.Compact([]rta.TimeRange{first, last}) {
			if piece := wanted.Intersect(bucket); piece != cell && s.couldMatter(inCell, piece, s.best.Within(bucket)) {
				ambiguousRanges = append(ambiguousRanges, piece)
			}
		}
		// The next cell that can be cut is at the end of the bucket, or of part.
		next := lastCell.Start
		if !aligned {
			next = min(next, bucketOf(last.End, e.cell).Start)
		}
		rest = rest.Within(since(next))
	}
	return ambiguousRanges
}

// couldMatter reports whether a piece of a cell may hide an extreme of its bucket.
// Nothing in it can outdo the cell's extremes, and those inside it are known.
func (s *extremesScan) couldMatter(inCell rta.Column, piece rta.TimeRange, best rta.Column) bool {
	s.values = best.AppendRaw(inCell.AppendRaw(s.values[:0]))
	cell, known := s.values[:inCell.Len()], s.values[inCell.Len():]
	lowest, highest := extremesOf(cell)
	return lowest < 0 || len(known) == 0 ||
		!piece.Contains(inCell.Times[lowest]) && cell[lowest] <= slices.Min(known) ||
		!piece.Contains(inCell.Times[highest]) && cell[highest] >= slices.Max(known)
}
