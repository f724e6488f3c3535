package server

import (
	"path/filepath"
	"time"

	"github.com/xvizd/xvizd/server/internal/static"
)

// StaticConfig is the static section of the configuration: stored XVIZ logs.
type StaticConfig struct {
	// NoScenarios turns off scenario-circle and scenario-straight.
	NoScenarios bool `yaml:"no_scenarios"`
	// LiveWindow is how long after its last change a folder with no index counts
	// as still being written. The default is 30 s.
	LiveWindow time.Duration `yaml:"live_window"`
}

func setUpStatic(p *parts) error {
	folders := static.NewBackend(p.staticLibrary())
	for _, dir := range p.config.Directories {
		if err := folders.AddDirectory(dir); err != nil {
			return err
		}
	}
	p.backends = append(p.backends, folders)
	return nil
}

// staticLibrary returns a library that is closed with the server.
func (p *parts) staticLibrary() *static.Library {
	options := static.Options{LiveWindow: p.config.Static.LiveWindow, Limits: p.config.Limits, Logger: p.log}
	if p.config.Data != "" {
		options.CacheDir = filepath.Join(p.config.Data, "cache", "indexes")
	}
	library := static.NewLibrary(options)
	p.closers = append(p.closers, library.Close)
	return library
}
