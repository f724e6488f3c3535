package store

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/internal/salvage"
	"github.com/xvizd/xvizd/rta"
)

// Report is what [Check] found.
type Report struct {
	Info
	// Version is that of the file's format. Version 1 has checksums only for its samples and configurations.
	Version         int
	Samples, Events int
	// Faults is empty if the recording is sound.
	Faults []error
}

// Path returns the file that holds a recording.
func (s *Store) Path(identity string) (path string, err error) {
	err = s.withCurrentFile(identity, func(current string) error {
		path = current
		return nil
	})
	return path, err
}

// Check reads all of a recording's file, whatever its name. It fails only if the context ends.
func Check(ctx context.Context, path string) (Report, error) {
	var report Report
	checking := salvage.With(ctx, func(fault error) { report.Faults = append(report.Faults, fault) })
	path, err := filepath.Abs(path)
	if err == nil {
		r := newRecording(&Store{cache: newBlockCache(0)}, path)
		err = errors.Join(report.check(checking, &reader{recording: r}), r.close())
	}
	return report, salvage.Tolerate(checking, err)
}

func (report *Report) check(ctx context.Context, r *reader) error {
	if err := r.begin(ctx); err != nil {
		return err
	}
	h := r.recording.current()
	if h.Revision == 0 {
		return errors.New("the file holds no recording")
	}
	report.Info = h.info(r.recording.path)
	channels := slices.Collect(maps.Keys(h.ends))
	for _, step := range []func(*database) error{
		func(db *database) error {
			known, err := loadChannels(db, h)
			report.Version, channels = int(db.version), distinctChannels(slices.AppendSeq(channels, maps.Keys(known)))
			return err
		},
		func(db *database) error {
			_, err := loadFields(db, h.bindings)
			return err
		},
		func(db *database) error { return checkSummaries(ctx, db, channels) },
		func(db *database) error {
			var finding string
			return db.query(`PRAGMA integrity_check(10)`, nil, []any{&finding}, func() error {
				if finding == "ok" {
					return nil
				}
				return tolerate(ctx, damaged("SQLite's pages (%s)", strings.Join(strings.Fields(finding), " ")))
			})
		},
	} {
		if err := tolerate(ctx, r.recording.view(step)); err != nil {
			return err
		}
	}
	for _, binding := range h.bindings {
		if _, err := r.Config(ctx, binding.Identifier); tolerate(ctx, err) != nil {
			return err
		}
	}
	for c, err := range r.Samples(ctx, channels, rta.AllTime()) {
		if report.Samples += c.Len(); err != nil {
			return err
		}
	}
	for _, err := range r.Events(ctx, rta.AllTime()) {
		if err != nil {
			return err
		}
		report.Events++
	}
	return nil
}

// checkSummaries finds what readers pass over, as they can use the samples instead.
func checkSummaries(ctx context.Context, db *database, channels []uint32) error {
	for _, channel := range channels {
		entries, err := findSummaries(db, []uint32{channel}, rta.AllTime(), noLimit)
		var rows int
		if err == nil {
			err = db.query(`SELECT count(*) FROM summaries WHERE channel = ?`, []any{channel}, []any{&rows}, nil)
		}
		if err == nil && rows != len(entries) {
			err = ErrDamaged
		}
		for i := 0; err == nil && i < len(entries); i++ {
			err = cmp.Or(ctx.Err(), loadPayloads(context.Background(), db, []entry{entries[i]}, nil))
		}
		if errors.Is(err, ErrDamaged) {
			err = tolerate(ctx, damaged("the summaries of channel %d, which only speed up reading", channel))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
