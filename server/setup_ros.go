package server

import (
	"path/filepath"

	"github.com/xvizd/xvizd/internal/names"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/backends/catalog"
	"github.com/xvizd/xvizd/server/internal/backends/robot"
)

func (p *parts) scratchDir() string { return filepath.Join(p.config.Data, names.CacheFolder, "robots") }

// laterBackends returns what gives the backends after the next that is added, which later steps have yet to make.
func (p *parts) laterBackends() func() backend.Backend {
	first := len(p.backends) + 1
	return func() backend.Backend { return catalog.Catalog(p.backends[first:]) }
}

// setUpROS lays a scene over the bags that any source of files has.
func setUpROS(p *parts) error {
	bags := robot.NewBags(robot.Options{
		Finders: func() (finders []robot.Finder) {
			for _, source := range p.sources {
				if finder, ok := source.(robot.Finder); ok {
					finders = append(finders, finder)
				}
			}
			return finders
		},
		Numbers: p.laterBackends(), ScratchDir: p.scratchDir(), CacheBytes: p.config.Limits.CacheBytes, Logger: p.log,
	})
	p.backends, p.closers = append(p.backends, bags), append(p.closers, bags.Close)
	return nil
}
