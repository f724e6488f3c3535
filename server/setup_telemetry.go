package server

import (
	"github.com/xvizd/xvizd/server/internal/backends/dynamic"
	"github.com/xvizd/xvizd/server/internal/telemetry/combine"
)

func setUpTelemetry(p *parts) error {
	p.telemetry = combine.Sources(p.sources...)
	p.backends = append(p.backends, dynamic.New(p.telemetry, p.log))
	return nil
}
