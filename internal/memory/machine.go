package memory

import "github.com/KimMachineGun/automemlimit/memlimit"

const leastDefault = 512 << 20

// DefaultLimit returns a quarter of the memory of the machine or container, and at least 512 MiB.
func DefaultLimit() int64 {
	total, _ := memlimit.FromSystem() // A system that does not say gets the least.
	if container, err := memlimit.FromCgroup(); err == nil && container > 0 && (total == 0 || container < total) {
		total = container
	}
	return max(leastDefault, int64(total/4))
}

// Plan divides a limit among the kinds of memory, so that none can starve another.
// A sixteenth is left for connections, indexes and the like.
type Plan struct {
	// Requests is for viewers' windows, frames and conversions.
	Requests int64
	// Writes is for bodies and imports while they are recorded. They are apart from
	// Requests so that slow viewers cannot hold up the source that they watch.
	Writes int64
	// Buffers is for samples on their way into chunks.
	Buffers int64
	// Histories is for the frames that live feeds hold.
	Histories int64
	// Receiving is for bodies that are still coming in, or waiting for their turn.
	Receiving int64
	// Cache is for each of the three kinds of cache: frames, recordings, and files or RTA services.
	Cache int64
}

// PlanFor returns the plan for a limit.
func PlanFor(limit int64) Plan {
	part := max(1, limit/16)
	return Plan{Requests: 3 * part, Writes: 3 * part, Buffers: 3 * part, Histories: 2 * part, Receiving: part, Cache: part}
}
