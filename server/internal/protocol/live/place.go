package live

import (
	"github.com/xvizd/xvizd/server/internal/protocol/encoding"
	"github.com/xvizd/xvizd/xviz"
)

// The stock live loader drops an update that is further than this from its
// playhead, in seconds, and only then moves the playhead there.
const stockAhead, stockBehind = 10, 20

// Place is how far a viewer has got, so that it can go on with other options.
type Place struct {
	// begun says that an update was sent, and time is the latest one's.
	begun bool
	time  float64
	// announced says that, before any update, time is the metadata's start.
	announced bool

	// These are for a replay: the latest update's time in the log, what a loop adds
	// to such times, the latest time between updates, and whether a pass is to begin.
	played, shift, step float64
	looping             bool
}

// announce notes a metadata's start time, where a stock viewer puts its playhead.
func (p *Place) announce(start *float64) {
	if start != nil && !p.begun && !p.announced {
		p.announced, p.time = true, *start
	}
}

// moveTo comes before an update at a time. If a stock viewer would drop that, it
// first sends an empty update to be dropped in its place.
func (p *Place) moveTo(t float64, format xviz.Format, out Output) error {
	far := (p.begun || p.announced) && (t > p.time+stockAhead || t < p.time-stockBehind)
	if p.begun, p.time = true, t; !far {
		return nil
	}
	// An empty PERSISTENT update changes no state and adds no frame.
	data, err := xviz.Encode(&xviz.StateUpdate{UpdateType: xviz.Persistent, Updates: []xviz.StreamSet{{Timestamp: t}}}, format)
	if err != nil {
		return err
	}
	return out.Gather(encoding.Message(data))
}
