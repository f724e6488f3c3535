package robot

import (
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
)

// mostLateness is how far behind the others a message may be and keep its time.
const mostLateness = int64(2 * time.Second)

// clock turns a running robot's log times into a timeline that does not go back, as viewers need.
type clock struct {
	// newest is the furthest time given out, and reached the wall clock then.
	newest  int64
	reached time.Time
}

// place returns a message's time on the timeline. One that is far behind, because it
// was latched or a simulation has started again, goes by when it came.
func (c *clock) place(logTime int64, now time.Time) int64 {
	if !c.reached.IsZero() && nanos.Between(logTime, c.newest) > mostLateness {
		logTime = nanos.Add(c.newest, int64(now.Sub(c.reached)))
	}
	if c.reached.IsZero() || logTime >= c.newest {
		c.newest, c.reached = logTime, now
	}
	return logTime
}
