package store

import (
	"math"
	"time"

	"github.com/xvizd/xvizd/logs/store/internal/block"
	"github.com/xvizd/xvizd/rta"
)

const (
	// A summary's cell is the first of these, in steps of ten, to span samplesPerCell.
	finestCell     = int64(100 * time.Millisecond)
	coarsestCell   = int64(1000 * time.Second)
	samplesPerCell = 32

	// summarySamples is the size at which a summary is stored, and under twice it the largest.
	summarySamples = 1024
	// crowdedSummarySamples is that size where memory is shortest.
	crowdedSummarySamples = 16
	// minSummarySamples is the least worth storing when a writer closes.
	minSummarySamples = 64
)

// summary holds, for each cell of its span, at least the first lowest and first
// highest sample in chunks. It takes them from each chunk apart, so rewriting a
// chunk changes only that chunk's share. A channel's summaries tile all time:
// the stored ones, then the open one in the writer's memory.
type summary struct {
	span    rta.TimeRange
	cell    int64
	samples rta.Column
}

// cellFor goes by the middle of a chunk, which one outlying time cannot distort.
func cellFor(chunk rta.Column) int64 {
	first := max(0, (chunk.Len()-samplesPerCell)/2)
	last := min(chunk.Len()-1, first+samplesPerCell)
	cell := finestCell
	for cell < coarsestCell && uint64(cell) < uint64(chunk.Times[last]-chunk.Times[first]) {
		cell *= 10
	}
	return cell
}

// take replaces what the summary has for the span of a chunk.
func (s *summary) take(chunk rta.Column, r *reducer) {
	before, after := cut(s.samples, chunk.Times[0]-1)
	if after.Len() == 0 {
		s.samples = r.appendExtremes(s.samples, chunk.Within(s.span), s.cell)
		return
	}
	_, after = cut(after, lastTime(chunk))
	s.samples = concat(r.appendExtremes(before, chunk.Within(s.span), s.cell), after)
}

// openSummary rebuilds a channel's open summary from the chunks that no stored one covers.
func (f *sessionFile) openSummary(ch *channel) error {
	if ch.summary != nil {
		return nil
	}
	ch.summary = &summary{span: rta.AllTime()}
	if ch.chunked == math.MinInt64 {
		return nil
	}
	err := f.db.query(`SELECT end_ns + 1 FROM summaries WHERE channel = ? ORDER BY start_ns DESC LIMIT 1`,
		[]any{ch.id}, []any{&ch.summary.span.Start}, nil)
	if err != nil {
		return err
	}
	return f.readChunks(ch.id, ch.summary.span, func(chunk rta.Column) error {
		f.extendOpenSummary(ch, chunk)
		return nil
	})
}

func (f *sessionFile) extendOpenSummary(ch *channel, chunk rta.Column) {
	if ch.summary.cell == 0 {
		ch.summary.cell = cellFor(chunk)
	}
	ch.summary.take(chunk, &f.reducer)
}

// summarize brings the summaries up to date with a chunk that is being stored.
func (f *sessionFile) summarize(ch *channel, chunk rta.Column) error {
	if chunk.Times[0] < ch.summary.span.Start {
		if err := f.amendSummaries(chunk); err != nil {
			return err
		}
	}
	if lastTime(chunk) >= ch.summary.span.Start {
		f.extendOpenSummary(ch, chunk)
	}
	return nil
}

func (f *sessionFile) storeSummaryIfFull(ch *channel) error {
	// The open summaries together are kept to the size of the tail.
	if ch.summary.samples.Len() < min(summarySamples, max(crowdedSummarySamples, f.tailBudget()/max(1, len(f.recording.tail.columns)))) {
		return nil
	}
	return f.storeOpenSummary(ch)
}

func (f *sessionFile) amendSummaries(chunk rta.Column) error {
	entries, err := findSummaries(f.db, []uint32{chunk.Channel}, spanOf(chunk), noLimit)
	if err != nil {
		return err
	}
	for _, e := range entries {
		s := summary{span: e.span, cell: max(e.cell, finestCell)}
		if s.samples, err = f.readEntry(e); err != nil {
			return err
		}
		s.take(chunk, &f.reducer)
		if err := f.deleteEntry("summaries", e); err != nil {
			return err
		}
		if err := f.storeSummary(s); err != nil {
			return err
		}
	}
	return nil
}

// storeOpenSummary ends the open summary with the channel's last chunk.
func (f *sessionFile) storeOpenSummary(ch *channel) error {
	full := *ch.summary
	full.span.End = ch.chunked
	ch.summary = &summary{span: since(ch.chunked + 1), samples: emptied(full.samples)}
	return f.storeSummary(full)
}

// storeSummary splits one that has grown too big between two cells.
func (f *sessionFile) storeSummary(s summary) error {
	for !s.span.Empty() {
		part := s.span
		if s.samples.Len() >= 2*summarySamples {
			part.End = min(part.End, bucketOf(s.samples.Times[summarySamples], s.cell).End)
		}
		var samples rta.Column
		samples, s.samples = cut(s.samples, part.End)
		e := entry{channel: samples.Channel, span: part, cell: s.cell}
		err := f.addBlocks(&e, samples, &block.History{}, false)
		if err == nil {
			err = f.db.exec(`INSERT INTO summaries VALUES (?, ?, ?, ?, ?, ?, ?)`, e.channel, part.Start, part.End, e.block, e.cell, e.content, e.checksum())
		}
		if err != nil {
			return err
		}
		s.span.Start = part.End + 1
	}
	return nil
}

func (f *sessionFile) closeSummaries() error {
	for _, ch := range f.channels {
		if ch.summary != nil && ch.summary.samples.Len() >= minSummarySamples {
			if err := f.storeOpenSummary(ch); err != nil {
				return err
			}
		}
	}
	return nil
}
