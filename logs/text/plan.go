package text

import (
	"context"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/text/internal/clock"
	"github.com/xvizd/xvizd/logs/text/internal/table"
	"github.com/xvizd/xvizd/rta"
)

// plan is how a file is to be read, as judged from its head.
type plan struct {
	file     files.File
	options  Options
	progress func(share float64)

	layout   *table.Layout
	readings readingColumns
	timing   clock.Hints
	clock    *clock.Choice
	// scanned says that the clock was chosen from all the rows.
	scanned bool
}

// newPlan reads the head of a file. With a fault in the clock alone, it returns the plan too.
func newPlan(ctx context.Context, file files.File, options Options) (*plan, error) {
	hints, timing, err := options.hints()
	if err != nil {
		return nil, err
	}
	p := &plan{file: file, options: options, timing: timing}
	if p.layout, err = table.Detect(p.content(ctx), hints); err != nil {
		return nil, err
	}
	if p.readings, err = findReadings(p.layout, options); err != nil {
		return nil, err
	}
	p.progress, p.scanned, p.timing.Interleaved = file.Progress, p.layout.Whole, p.readings.found()
	detector, err := clock.NewDetector(p.layout, p.timing)
	if err != nil {
		return nil, err
	}
	for _, row := range p.layout.Sample {
		detector.See(row)
	}
	p.clock, err = detector.Choose()
	return p, err
}

// scanForClock chooses the clock again, from all the rows.
func (p *plan) scanForClock(ctx context.Context) error {
	detector, err := clock.NewDetector(p.layout, p.timing)
	if err != nil {
		return err
	}
	rows, err := p.layout.Rows(p.content(ctx))
	if err != nil {
		return err
	}
	for rows.Next() {
		if rows.Comment == "" && rows.Flaw == "" {
			detector.See(rows.Cells)
		}
	}
	if err := rows.Err(); err != nil {
		return err
	}
	p.scanned = true
	p.clock, err = detector.Choose()
	return err
}

func (p *plan) content(ctx context.Context) io.Reader {
	section := io.NewSectionReader(p.file, 0, p.file.Info.Size())
	read := 0.0
	return readerFunc(func(b []byte) (int, error) {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		n, err := section.Read(b)
		if read += float64(n); p.progress != nil && n > 0 {
			p.progress(read / float64(section.Size()))
		}
		return n, err
	})
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(b []byte) (int, error) { return f(b) }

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
