package rta

import "time"

// State is where a session is in its life.
type State string

// The states of a session. The last four are final.
const (
	Unknown   State = "unknown"
	Waiting   State = "waiting"   // starting or paused
	Open      State = "open"      // data is flowing
	Closed    State = "closed"    // finished
	Truncated State = "truncated" // finished with data missing
	Failed    State = "failed"    // ended by a fault
	Abandoned State = "abandoned" // idle for too long
)

// Finished reports whether the state is final.
func (s State) Finished() bool {
	return s == Closed || s == Truncated || s == Failed || s == Abandoned
}

// Live reports whether more data is expected.
func (s State) Live() bool { return s == Waiting || s == Open }

// Session describes one run of a vehicle or rig. Its JSON form is RTA's. A nil
// collection is left out and an empty one is written, because on the stream the
// first means "unchanged" and the second "none".
//
// The maps and slices of a Session from a [Source] are shared: do not change them.
type Session struct {
	// Identity is unique and never changes; Identifier is a display name.
	Identity   string `json:"identity"`
	Identifier string `json:"identifier"`
	State      State  `json:"state"`
	// Timestamp is the nominal date, which need not match the data.
	Timestamp time.Time `json:"timestamp"`

	// The bounds of the data, unset until there is some. See [Session.SetTimeRange].
	StartTimestamp time.Time  `json:"startTimestamp,omitzero"`
	EndTimestamp   time.Time  `json:"endTimestamp,omitzero"`
	TimeRange      *TimeRange `json:"timeRange,omitempty"`

	// Details holds strings, numbers and booleans.
	Details    map[string]any            `json:"details,omitzero"`
	ExtDetails map[string]map[string]any `json:"extDetails,omitzero"`
	Type       string                    `json:"type,omitempty"`
	// Quality runs from 0 (worst) to 1.
	Quality *float64 `json:"quality,omitempty"`
	Group   string   `json:"group,omitempty"`
	Version string   `json:"version,omitempty"`
	// Children load beside this session, and Alternates in its place.
	Children       []string  `json:"children,omitzero"`
	Alternates     []string  `json:"alternates,omitzero"`
	ConfigBindings []Binding `json:"configBindings,omitzero"`

	// Laps ascend in time. RTA does not publish a form for them, so the key is ours.
	Laps []Lap `json:"laps,omitzero"`
	// Spans are the stretches of TimeRange that hold data, as [MergeSpans]
	// leaves them. They are optional, and let a reader jump long silences.
	Spans []TimeRange `json:"spans,omitzero"`
}

// DetailError is the key in Details that says why a [Failed] session cannot be read.
const DetailError = "error"

// SetTimeRange sets the bounds of the data in both of their forms.
func (s *Session) SetTimeRange(r TimeRange) {
	s.TimeRange = &r
	s.StartTimestamp = time.Unix(0, r.Start).UTC()
	s.EndTimestamp = time.Unix(0, r.End).UTC()
}

// Binding attaches a configuration to a session. A channel's id in the session
// (its wire id) is its id in the configuration plus ChannelOffset.
type Binding struct {
	Identifier    string `json:"identifier"`
	ChannelOffset uint32 `json:"channelOffset"`
}

// Lap starts at its trigger, and runs until the next lap's or the session's end.
type Lap struct {
	Number int   `json:"number"`
	Start  int64 `json:"startTime"`
	// Type is outLap, fastLap, inLap or pitLane, where the source says.
	Type string `json:"type,omitempty"`
	// TriggerSource is ATLAS's code for what started the lap.
	TriggerSource *int `json:"triggerSource,omitempty"`
}

// Event is one occurrence of an [EventDefinition], or a free-standing note
// that has only its Text.
type Event struct {
	Time         int64
	DefinitionID int32
	App          string
	// Text, unless empty, is shown in place of Values.
	Text   string
	Values []float64
	// Repeat counts the earlier events of its session that equal it in all else. It
	// tells an event that happened twice in one instant from one that was sent twice.
	Repeat int
}
