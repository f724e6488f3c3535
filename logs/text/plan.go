package text

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/internal/table"
	"github.com/xvizd/xvizd/logs/text/internal/clock"
	"github.com/xvizd/xvizd/rta"
)

// plan is how a file is to be read, as judged from its head.
type plan struct {
	file    files.File
	options Options

	layout   *table.Layout
	readings readingColumns
	timing   clock.Hints
	clock    *clock.Choice
	// scanned says that the clock was chosen from all the rows.
	scanned bool
	// tags are the columns that tell apart the rows of different sensors, and tagsSettled says that all the rows have shown them.
	tags        []int
	tagsSettled bool
}

// newPlan plans the first of a file's tables that has a clock. With a fault in the clock alone, it returns the plan too.
func newPlan(ctx context.Context, file files.File, open table.Opener, options Options) (best *plan, bestErr error) {
	hints, timing, err := options.hints()
	if err != nil {
		return nil, err
	}
	var others []string
	for layout, err := range open(ctx, file, hints) {
		var p *plan
		if err == nil {
			p, err = planTable(file, layout, options, timing)
		}
		switch isPlanned := best != nil && bestErr == nil; {
		case isPlanned && err == nil && p.looksLikeTelemetry():
			others = append(others, table.Quote(layout.Sheet))
		case !isPlanned && (err == nil || bestErr == nil):
			best, bestErr = p, err
		}
	}
	if len(others) > 0 {
		best.layout.Warn("only the sheet %s was read; for %s, set the sheet", table.Quote(best.layout.Sheet), strings.Join(others, " or "))
	}
	return best, bestErr
}

func planTable(file files.File, layout *table.Layout, options Options, timing clock.Hints) (p *plan, err error) {
	p = &plan{file: file, layout: layout, options: options, timing: timing, scanned: layout.Whole}
	if p.readings, err = findReadings(layout, options); err != nil {
		return nil, err
	}
	p.timing.Interleaved = p.readings.found()
	detector, err := clock.NewDetector(layout, p.timing)
	if err != nil {
		return nil, err
	}
	for _, row := range layout.Sample {
		detector.See(row)
	}
	return p, p.choose(detector)
}

func (p *plan) choose(detector *clock.Detector) (err error) {
	if p.clock, err = detector.Choose(); err == nil {
		p.findTagsInSample()
	} else if p.layout.Damage != "" {
		err = fmt.Errorf("%s; %w", p.layout.Damage, err)
	}
	return err
}

// scanForClock chooses the clock again, from all the rows.
func (p *plan) scanForClock() error {
	detector, err := clock.NewDetector(p.layout, p.timing)
	if err != nil {
		return err
	}
	rows := p.layout.Rows(table.Pass{Progress: p.file.Progress, Plain: p.allBut(detector.Columns())})
	for rows.Next() {
		if rows.Comment == "" && rows.Flaw == "" {
			detector.See(rows.Cells)
		}
	}
	if err := rows.Err(); err != nil {
		return err
	}
	p.scanned = true
	return p.choose(detector)
}

// allBut marks the columns that are not listed. A negative one is none.
func (p *plan) allBut(columns []int) []bool {
	marks := slices.Repeat([]bool{true}, len(p.layout.Columns))
	for _, i := range columns {
		if i >= 0 {
			marks[i] = false
		}
	}
	return marks
}

// The keys of Details that are ours, and the bounds on those that are the file's.
const (
	detailWarning = "warning"
	detailNotes   = "notes"
	mostDetails   = 200
	detailBytes   = 4096
)

// describe fills in what the head of the file shows of its session.
func (p *plan) describe(session *rta.Session, warnings []string) {
	session.Timestamp = p.file.Info.ModTime().UTC().Truncate(time.Millisecond)
	if len(p.layout.Sample) > 0 && p.clock.Dated {
		if t, ok := p.clock.Follow(p.clock.Clock).Time(p.layout.Sample[0]); ok {
			session.Timestamp = time.Unix(0, t).UTC()
		}
	}
	session.Details = map[string]any{}
	var notes []string
	for _, entry := range p.layout.Preamble[:min(len(p.layout.Preamble), mostDetails)] {
		switch value := entry.Value(); {
		case value == "":
		case entry.Key == "":
			notes = append(notes, value)
		default:
			key := entry.Key
			for n := 2; session.Details[key] != nil || key == rta.DetailError || key == detailWarning || key == detailNotes; n++ {
				key = entry.Key + " " + strconv.Itoa(n)
			}
			session.Details[key] = shorten(value)
		}
	}
	if len(notes) > 0 {
		session.Details[detailNotes] = shorten(strings.Join(notes, "\n"))
	}
	if len(warnings) > 0 {
		session.Details[detailWarning] = shorten(strings.Join(warnings, "\n"))
	}
}

func (p *plan) warnings() []string { return slices.Concat(p.layout.Warnings, p.clock.Warnings) }

func shorten(text string) string {
	if len(text) <= detailBytes {
		return text
	}
	return strings.ToValidUTF8(text[:detailBytes], "") + "…"
}
