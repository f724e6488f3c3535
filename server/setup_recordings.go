package server

import (
	"path/filepath"

	"github.com/xvizd/xvizd/logs/store"
)

// RecordingConfig is the recording section of the configuration.
type RecordingConfig struct{}

func setUpRecordings(p *parts) error {
	recordings, err := store.Open(filepath.Join(p.config.Data, "recordings"), store.Options{
		MaxChannels: p.config.Limits.Channels,
		MaxWriters:  p.config.Limits.OpenSessions,
		CacheBytes:  p.config.Limits.CacheBytes,
		Logger:      p.log,
	})
	if err != nil {
		return err
	}
	p.recordings = recordings
	p.sources = append(p.sources, recordings)
	p.closers = append(p.closers, recordings.Close)
	return nil
}
