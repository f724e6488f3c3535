package store

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/xvizd/xvizd/rta"
)

// entry is a row of chunks or summaries. A channel's rows do not overlap.
type entry struct {
	channel uint32
	span    rta.TimeRange
	block   int64
	// cell is a summary's period.
	cell int64
	// after is where the chunk before this one ends, so that a missing row shows.
	after int64
	// times is the block that has a chunk's times, or 0 if they are with its values.
	times int64
	// content joins the checksums of its blocks, or is 0 for a row of version 1.
	content int64
	// payload is nil until loaded.
	payload []byte
}

func (e *entry) checksum() int64 {
	return make(checksum, 0, 64).numbers(int64(e.channel), e.span.Start, e.span.End, e.block, e.cell, e.after, e.times, e.content).value()
}

func (e *entry) damaged(err error) error { return inSpan(e.channel, e.span, err) }

func inSpan(channel uint32, span rta.TimeRange, err error) error {
	return fmt.Errorf("channel %d from %.3f to %.3f s: %w", channel, rta.Seconds(span.Start), rta.Seconds(span.End), err)
}

// nearQuery finds the rows of channels ?1 from the last to start by ?2 to the first to start
// after ?3. CROSS JOIN fixes the order as the list's, then by time, where ORDER BY would
// sort the whole range before applying the limit.
func nearQuery(table, columns string) string {
	return fmt.Sprintf(`SELECT channel, start_ns, end_ns, block, %[2]s
		FROM json_each(?1) AS list CROSS JOIN %[1]s
		WHERE channel = list.value AND start_ns
			BETWEEN coalesce((SELECT max(start_ns) FROM %[1]s WHERE channel = list.value AND start_ns <= ?2), ?2)
			AND coalesce((SELECT min(start_ns) FROM %[1]s WHERE channel = list.value AND start_ns > ?3), ?3)
		LIMIT ?4`, table, columns)
}

// These are by whether the rows have checksums.
var (
	chunksQuery    = map[bool]string{false: nearQuery("chunks", "0, 0, 0, 0, 0"), true: nearQuery("chunks", "0, after_ns, times, content, checksum")}
	summariesQuery = map[bool]string{false: nearQuery("summaries", "cell_ns, 0, 0, 0, 0"), true: nearQuery("summaries", "cell_ns, 0, 0, content, checksum")}
)

const noLimit = -1

// findNear returns the sound rows that a nearQuery finds, and whether it reached the limit.
func findNear(db *database, queries map[bool]string, channels []uint32, within rta.TimeRange, limit int) (entries []entry, cut bool, err error) {
	// Scanning into an interface spares database/sql a conversion through text.
	var row [9]any
	var columns [len(row)]any
	for i := range row {
		columns[i] = &row[i]
	}
	rows := 0
	err = db.query(queries[db.checked()], []any{jsonList(channels), within.Start, within.End, limit}, columns[:], func() error {
		var n [len(row)]int64
		for i, value := range row {
			var ok bool
			if n[i], ok = value.(int64); !ok && !db.checked() {
				return damaged("the index of the samples")
			}
		}
		e := entry{channel: uint32(n[0]), span: rta.TimeRange{Start: n[1], End: n[2]}, block: n[3], cell: n[4], after: n[5], times: n[6], content: n[7]}
		if rows++; db.sound(n[8], e.checksum()) {
			entries = append(entries, e)
		}
		return nil
	})
	return entries, rows == limit, err
}

// findSummaries returns those that overlap a range. A damaged one leaves a gap.
func findSummaries(db *database, channels []uint32, within rta.TimeRange, limit int) ([]entry, error) {
	entries, _, err := findNear(db, summariesQuery, channels, within, limit)
	return overlapping(entries, within), err
}

func overlapping(entries []entry, within rta.TimeRange) []entry {
	return slices.DeleteFunc(entries, func(e entry) bool { return !overlaps(e.span, within) })
}

// findChunks returns the chunks of sorted channels in and beside a range, and fails if one
// in it, or the last before it, is missing. If there may be more, stop is the last chunk that it reached.
func (r *recording) findChunks(ctx context.Context, db *database, channels []uint32, within rta.TimeRange, limit int) (entries []entry, stop *entry, err error) {
	ends := db.ends
	entries, cut, err := findNear(db, chunksQuery, channels, within, limit)
	if err != nil {
		return nil, nil, fmt.Errorf("the index of the samples: %w", err)
	}
	if cut && len(entries) > 0 {
		stop = new(entries[len(entries)-1])
	}
	if !db.checked() {
		return entries, stop, nil
	}
	sound := entries[:0]
	for _, channel := range channels {
		// Up to reached, all of the channel's chunks are accounted for.
		reached := int64(math.MinInt64)
		missing := func(end int64) error {
			if gap := (rta.TimeRange{Start: reached + 1, End: end}); !gap.Empty() && gap.Start <= within.End {
				gap = cmp.Or(lastGap(db, channel, min(end, within.End)), gap)
				return tolerate(ctx, inSpan(channel, gap.Intersect(r.current().bounds()), fmt.Errorf("its index is %w", ErrDamaged)))
			}
			return nil
		}
		for ; len(entries) > 0 && entries[0].channel == channel; entries = entries[1:] {
			if e := entries[0]; e.span.Start > reached {
				if reached == math.MinInt64 && e.span.Start <= within.Start {
					reached = e.after
				}
				if err := missing(e.after); err != nil {
					return nil, nil, err
				}
				sound, reached = append(sound, e), e.span.End
			}
		}
		if stop != nil && stop.channel == channel {
			break
		}
		if end, chunked := ends[channel]; chunked {
			if err := missing(end); err != nil {
				return nil, nil, err
			}
		}
	}
	return sound, stop, nil
}

// lastGap goes through all of a channel's chunks for the bounds of the last missing ones to start by a time.
func lastGap(db *database, channel uint32, by int64) (gap rta.TimeRange) {
	entries, _, _ := findNear(db, chunksQuery, []uint32{channel}, rta.AllTime(), noLimit) // An error leaves a wider gap.
	reached := int64(math.MinInt64)
	for _, e := range append(entries, entry{after: db.ends[channel]}) {
		if reached < e.after && reached < by {
			gap = rta.TimeRange{Start: reached + 1, End: e.after}
		}
		reached = e.span.End
	}
	return gap
}

func jsonList[T uint32 | int64](numbers []T) string {
	text := append(make([]byte, 0, 2+8*len(numbers)), '[')
	for i, n := range numbers {
		if i > 0 {
			text = append(text, ',')
		}
		text = strconv.AppendInt(text, int64(n), 10)
	}
	return string(append(text, ']'))
}
