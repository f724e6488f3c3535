package server

import (
	"github.com/xvizd/xvizd/server/internal/combine"
	"github.com/xvizd/xvizd/server/internal/dynamic"
)

func setUpTelemetry(p *parts) error {
	p.telemetry = combine.Sources(p.sources...)
	p.backends = append(p.backends, dynamic.New(p.telemetry, p.log))
	return nil
}
