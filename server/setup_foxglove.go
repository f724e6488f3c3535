package server

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/xvizd/xvizd/internal/durable"
	"github.com/xvizd/xvizd/internal/memory"
	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/ros"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/backends/robot"
	"github.com/xvizd/xvizd/server/internal/inputs/foxglove"
)

// FoxgloveConfig is an entry of the foxglove section of the configuration: a running robot.
type FoxgloveConfig struct {
	// URL is ws://HOST:PORT or wss://HOST:PORT, of foxglove_bridge or a Foxglove SDK server.
	URL string `yaml:"url"`
	// Name is the log's. The default is the name that the server gives itself.
	Name string `yaml:"name"`
	// Record writes every topic to an MCAP file in the data folder.
	Record bool `yaml:"record"`
}

const (
	// robotNumbersBytes is the size at which a running robot's numbers start afresh.
	robotNumbersBytes = 1 << 30
	// robotsCacheShare divides limits.cache_bytes for their numbers, live and recorded.
	robotsCacheShare = 4
)

func checkFoxglove(c *Config) error {
	for i, config := range c.Foxglove {
		_, err := foxglove.ParseURL(config.URL)
		if config.Name != "" && (!fs.ValidPath(config.Name) || config.Name == ".") {
			err = fmt.Errorf("the name %q cannot be the path of a URL", config.Name)
		} else if config.Name != "" && slices.ContainsFunc(c.Foxglove[:i], func(other FoxgloveConfig) bool { return other.Name == config.Name }) {
			err = fmt.Errorf("the name %q is given twice", config.Name)
		}
		if err != nil {
			return fault(fmt.Sprintf("foxglove[%d]", i), "%w", err)
		}
	}
	return nil
}

func (p *parts) robotRecordingsDir() string { return filepath.Join(p.config.Data, "robots") }

// serveRobotRecordings serves the files that running robots were recorded to, if there are or will be any.
func serveRobotRecordings(p *parts) error {
	dir := p.robotRecordingsDir()
	if _, err := os.Stat(dir); err != nil {
		return nil
	}
	format := withinBudget(ros.Format(), &memory.Account{Budget: p.writeBudget})
	folder, err := p.openFolder(dir, []files.Format{format}, p.config.Limits.CacheBytes/robotsCacheShare)
	if err == nil {
		p.sources = append(p.sources, folder)
	}
	return err
}

func setUpFoxglove(p *parts) error {
	if len(p.config.Foxglove) == 0 {
		return nil
	}
	bounds := p.config.Limits
	scratch, err := robot.OpenScratch(p.scratchDir(), store.Options{
		MaxChannels: bounds.Channels, MaxFileBytes: robotNumbersBytes, CacheBytes: bounds.CacheBytes / robotsCacheShare,
		BufferBytes: memory.PlanFor(bounds.MemoryBytes).Buffers / 2, Logger: p.log,
	})
	if err != nil {
		return err
	}
	// A running robot goes before any recording of its name.
	p.sources, p.closers = slices.Insert(p.sources, 0, rta.Source(scratch)), append(p.closers, scratch.Close)
	p.remote = append(p.remote, scratch)
	claim := nameClaimer(p.config.Foxglove)
	for _, config := range p.config.Foxglove {
		running := robot.NewRunning(robot.RunningOptions{
			Scratch: scratch, Numbers: p.laterBackends(), RecentBytes: bounds.CacheBytes / int64(len(p.config.Foxglove)),
			AllNumbers: len(p.config.Alarms) > 0, Logger: p.log,
		})
		options := foxglove.Options{Name: config.Name, Claim: claim, MessageBytes: bounds.FrameBytes, Robot: running, Logger: p.log}
		if options.URL, err = foxglove.ParseURL(config.URL); config.Record {
			options.RecordDir = p.robotRecordingsDir()
			err = errors.Join(err, durable.MakeFolder(options.RecordDir))
		}
		if err != nil {
			return err
		}
		p.backends, p.tasks = append(p.backends, running), append(p.tasks, running.Run, foxglove.NewClient(options).Run)
	}
	return nil
}

// nameClaimer returns what numbers the names that several servers give themselves, as every foxglove_bridge does.
func nameClaimer(configs []FoxgloveConfig) func(string) string {
	var mu sync.Mutex
	taken := map[string]bool{}
	for _, config := range configs {
		taken[config.Name] = true
	}
	return func(wanted string) string {
		mu.Lock()
		defer mu.Unlock()
		name := wanted
		for n := 2; taken[name]; n++ {
			name = fmt.Sprint(wanted, "-", n)
		}
		taken[name] = true
		return name
	}
}
