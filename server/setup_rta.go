package server

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/xvizd/xvizd/internal/memory"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/client"
	"github.com/xvizd/xvizd/rta/wire"
	"github.com/xvizd/xvizd/server/internal/api/rtaapi"
	"github.com/xvizd/xvizd/server/internal/inputs/rtarecord"
	"github.com/xvizd/xvizd/server/internal/telemetry/combine"
)

// RTAConfig names an RTA service whose sessions are served. Sessions that
// several services have under one identity are served as one whole.
type RTAConfig struct {
	// URL locates the service, with or without its /rta/v2.
	URL string `yaml:"url"`
	// StreamURL locates its stream service, if that is elsewhere.
	StreamURL string `yaml:"stream_url"`
	// Token is sent to both as a bearer token.
	Token string `yaml:"token"`
	// Record keeps a copy of each session that is seen open.
	Record bool `yaml:"record"`
}

func (c RTAConfig) validate() error {
	service, err := client.New(client.Options{URL: c.URL, StreamURL: c.StreamURL})
	if err != nil {
		return err
	}
	return service.Close()
}

func setUpRTAClients(p *parts) error {
	p.rtaNode = rand.Text()
	if len(p.config.RTA) == 0 {
		return nil
	}
	if len(p.config.RTA) > combine.MostParts {
		return fmt.Errorf("rta: %d services are more than the %d that one server can read", len(p.config.RTA), combine.MostParts)
	}
	refusals := prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "xvizd_rta_refused_records_total", Help: "Bad records from RTA services.",
	}, []string{"service", "fault"})
	retries := prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "xvizd_rta_stream_retries_total", Help: "Stream connections to RTA services that failed or were lost.",
	}, []string{"service"})
	if err := errors.Join(p.metrics.Register(refusals), p.metrics.Register(retries)); err != nil {
		return err
	}
	var all []rta.Source
	var recorded []*client.Client
	var urls, origins []string
	others := slices.DeleteFunc(slices.Clone(p.sources), func(s rta.Source) bool { return s == rta.Source(p.recordings) })
	for _, config := range p.config.RTA {
		var service *client.Client
		service, err := client.New(client.Options{
			URL: config.URL, StreamURL: config.StreamURL, Token: config.Token, Node: p.rtaNode, Logger: p.log,
			CacheBytes: min(p.config.Limits.CacheBytes, memory.PlanFor(p.config.Limits.MemoryBytes).Cache/int64(len(p.config.RTA))),
			BlockBytes: p.config.Limits.DecompressedBytes,
			OnRefusal:  func(fault wire.Fault) { refusals.WithLabelValues(service.URL(), string(fault)).Inc() },
			OnRetry:    func() { retries.WithLabelValues(service.URL()).Inc() },
		})
		if err != nil {
			return err
		}
		if slices.Contains(urls, service.URL()) {
			return fmt.Errorf("rta: %s is given twice", service.URL())
		}
		catalogue := combine.NewCatalogue(service)
		p.closers = append(p.closers, service.Close, catalogue.Close)
		all, urls = append(all, catalogue), append(urls, service.URL())
		if config.Record {
			recorded, origins = append(recorded, service), append(origins, service.URL())
		} else {
			others = append(others, service)
		}
	}
	services := combine.Parts(all...)
	p.sources, p.remote = append(p.sources, services), append(p.remote, services)
	if len(recorded) == 0 {
		return nil
	}
	id, err := storeID(p.config.Data)
	options := rtarecord.Options{
		Services: recorded, Origin: strings.Join(origins, " "), Others: combine.Sources(others...),
		Store: p.recordings, StoreID: id, Logger: p.log,
	}
	p.tasks = append(p.tasks, func(ctx context.Context) { rtarecord.Run(ctx, options) })
	return err
}

// storeID names a data folder among those of all machines, without giving away where it is.
func storeID(data string) (string, error) {
	host, errHost := os.Hostname()
	path, errPath := filepath.Abs(data)
	sum := sha256.Sum256([]byte(host + "\n" + path))
	return fmt.Sprintf("%x", sum[:8]), errors.Join(errHost, errPath)
}

func setUpRTARoutes(p *parts) error {
	api, err := rtaapi.New(p.telemetry, rtaapi.Options{Node: p.rtaNode, Limits: p.config.Limits, Logger: p.log, Metrics: p.metrics})
	if err != nil {
		return err
	}
	p.routes[rtaapi.Prefix+"/"] = api
	p.closers = append(p.closers, api.Close)
	return nil
}
