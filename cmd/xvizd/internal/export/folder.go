package export

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/xvizd/xvizd/internal/names"
	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

func (j *job) writeFolder(ctx context.Context, format xviz.Format) error {
	if entries, err := os.ReadDir(j.Output); len(entries) > 0 || err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s exists, and is not an empty folder", j.Output)
	}
	metadata := j.stored(*j.metadata)
	return j.whole(func(path string) error {
		writer, err := frames.Create(path, format)
		if err != nil {
			return err
		}
		count := 0
		if err = writer.Write(metadata); err == nil {
			err = j.eachUpdate(ctx, func(update *xviz.StateUpdate) error {
				count++
				j.reportLosses(update, format)
				return writer.Write(update.Filter(isNotOption))
			})
		}
		if err == nil && count == 0 {
			err = errors.New("the log has no frame in that range")
		}
		return errors.Join(err, writer.Close())
	})
}

// A folder cannot be reconfigured, so it gets no options to select.
func isNotOption(stream string) bool {
	return stream != names.SamplesOptionStream && stream != names.RateOptionStream
}

// stored fits metadata to the folder.
func (j *job) stored(m xviz.Metadata) *xviz.Metadata {
	if start := m.LogInfo.StartTime; start != nil {
		m.LogInfo.StartTime = new(max(*start, j.Start))
	}
	if end := m.LogInfo.EndTime; end != nil {
		m.LogInfo.EndTime = new(min(*end, j.End))
	}
	if j.log.Entry().Kind != backend.Dynamic {
		return &m
	}
	delete(m.LogInfo.Extra, "options")
	for name, panel := range m.UIConfig {
		children := panel.Config.Children[:0]
		for _, child := range panel.Config.Children {
			if isNotOption(child.Stream) {
				children = append(children, child)
			}
		}
		panel.Config.Children = children
		if m.UIConfig[name] = panel; len(children) == 0 {
			delete(m.UIConfig, name)
		}
	}
	return m.Filter(isNotOption)
}

// reportLosses names, once each, the streams that a format cannot carry.
func (j *job) reportLosses(update *xviz.StateUpdate, format xviz.Format) {
	for _, loss := range xviz.Losses(update, format) {
		if !j.lost[loss.Stream] {
			j.lost[loss.Stream] = true
			j.faults++
			fmt.Fprintln(j.Stderr, "xvizd: left out where it is off the schema:", loss)
		}
	}
}
