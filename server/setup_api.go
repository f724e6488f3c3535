package server

import (
	"maps"
	"path/filepath"

	"github.com/xvizd/xvizd/server/internal/api/notes"
	"github.com/xvizd/xvizd/server/internal/api/query"
	"github.com/xvizd/xvizd/server/internal/api/reply"
	"github.com/xvizd/xvizd/server/internal/backends/catalog"
)

// setUpAPI adds the routes of docs/api.md. It needs every backend.
func setUpAPI(p *parts) error {
	logs, limits := catalog.Catalog(p.backends), p.config.Limits
	answering := reply.Options{Budget: p.requestBudget, IdleTime: limits.IdleTime, Logger: p.log}
	queries := &query.Service{Logs: logs, Telemetry: p.mapped, Profiles: p.profiles, Limits: limits, Reply: answering}
	notebook := &notes.Service{Dir: filepath.Join(p.config.Data, "notes"), Logs: logs, Limits: limits, Reply: answering}
	maps.Copy(p.routes, queries.Routes())
	maps.Copy(p.routes, notebook.Routes())
	return nil
}
