package server

import "github.com/xvizd/xvizd/logs/sim"

func setUpDemo(p *parts) error {
	if p.config.Demo {
		p.sources = append(p.sources, sim.New())
	}
	return nil
}
