package derive

import (
	"slices"
	"sort"
	"sync"
)

const (
	// checkpointSamples is the least that lies between two checkpoints, and about what a seek reads.
	checkpointSamples = 2048
	// mostCheckpoints bounds those of one integral: past it, every other one goes.
	mostCheckpoints = 2048
	mostIntegrals   = 64
)

// checkpoints saves the states of integrals, so that a read need not start from a log's first
// sample. They hold while no sample is added before them. It is safe for concurrent use.
type checkpoints struct {
	mu sync.Mutex
	// saved is by a node's key, and ascends in time.
	saved map[uint64][]integral
}

func countThrough(saved []integral, t int64) int {
	return sort.Search(len(saved), func(i int) bool { return saved[i].previous.time > t })
}

// offer saves an integral's state if it has come far enough since the last time.
func (c *checkpoints) offer(key uint64, g *integral) {
	if g.count-g.offered < checkpointSamples {
		return
	}
	g.offered = g.count
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.saved == nil || len(c.saved) >= mostIntegrals && c.saved[key] == nil {
		c.saved = map[uint64][]integral{}
	}
	saved := c.saved[key]
	i := countThrough(saved, g.previous.time)
	if i > 0 && g.count-saved[i-1].count < checkpointSamples {
		return
	}
	if saved = slices.Insert(saved, i, *g); len(saved) > mostCheckpoints {
		for k := range len(saved)/2 + 1 {
			saved[k] = saved[2*k]
		}
		saved = saved[:len(saved)/2+1]
	}
	c.saved[key] = saved
}

// latest returns the last state at or before a time, or that of an integral which has had no sample.
func (c *checkpoints) latest(key uint64, at int64) integral {
	c.mu.Lock()
	defer c.mu.Unlock()
	if i := countThrough(c.saved[key], at); i > 0 {
		return c.saved[key][i-1]
	}
	return integral{}
}

// forgetAfter drops the states that a sample after a time would change.
func (c *checkpoints) forgetAfter(t int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for key, saved := range c.saved {
		c.saved[key] = saved[:countThrough(saved, t)]
	}
}
