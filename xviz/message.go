package xviz

import "encoding/json"

// Version is the protocol version that this package writes.
const Version = "2.0.0"

// Message is one of *[Start], *[Metadata], *[StateUpdate], *[Error],
// *[TransformLog], *[TransformLogDone], *[TransformPointInTime], *[Reconfigure]
// and *[Unknown].
type Message interface {
	// Type returns the envelope's type, such as "xviz/metadata".
	Type() string
	isMessage()
}

// The envelope types of XVIZ 2.
const (
	TypeStart                = "xviz/start"
	TypeMetadata             = "xviz/metadata"
	TypeStateUpdate          = "xviz/state_update"
	TypeError                = "xviz/error"
	TypeTransformLog         = "xviz/transform_log"
	TypeTransformLogDone     = "xviz/transform_log_done"
	TypeTransformPointInTime = "xviz/transform_point_in_time"
	TypeReconfigure          = "xviz/reconfigure"
)

// Extra holds the keys of an object that XVIZ does not define, so that they
// survive conversions. Its values are anything that encoding/json can write.
// Decoded, they are as encoding/json gives them, but that a whole number too
// large for a float64 is a [json.Number], and a GLB's binary array is a
// []float32, a []float64 or, for an image, a []byte.
type Extra map[string]any

// SessionType says whether a session's updates are asked for or flow unasked.
type SessionType string

// The session types.
const (
	SessionLive          SessionType = "LIVE"
	SessionLog           SessionType = "LOG"
	SessionUnbufferedLog SessionType = "UNBUFFERED_LOG"
)

// Start opens a session. Decoding puts SessionType and MessageFormat in upper
// case, and leaves it to the server to check them.
type Start struct {
	Version     string
	Profile     string
	SessionType SessionType
	// MessageFormat is "JSON" or "BINARY"; see [ParseFormat].
	MessageFormat string
	Log           string
	Extra         Extra
}

// Error tells the client what went wrong. It is also a Go error.
type Error struct {
	Message string
	Extra   Extra
}

func (e *Error) Error() string { return e.Message }

// TransformLog asks for the updates of a time range.
type TransformLog struct {
	ID string
	// Start and End are inclusive; nil stands for that end of the log.
	Start, End *float64
	// Streams is requested_streams or desired_streams; empty means all.
	Streams []string
	Extra   Extra
}

// TransformLogDone ends the answer to the request with its ID.
type TransformLogDone struct {
	ID    string
	Extra Extra
}

// TransformPointInTime asks for the state at one time.
type TransformPointInTime struct {
	ID string
	// Time is query_timestamp.
	Time float64
	// Streams is requested_streams or desired_streams; empty means all.
	Streams []string
	Extra   Extra
}

// ReconfigureType says how a [Reconfigure] changes the configuration.
type ReconfigureType string

// The reconfigure types.
const (
	Delta ReconfigureType = "DELTA"
	Full  ReconfigureType = "FULL"
)

// Reconfigure changes a session's configuration.
type Reconfigure struct {
	UpdateType ReconfigureType
	// ConfigUpdate is a JSON object, or an array that holds an RFC 6902 patch.
	ConfigUpdate json.RawMessage
	Extra        Extra
}

// Unknown is a message of another namespace, or of a type that XVIZ 2 lacks.
type Unknown struct {
	// Name is the envelope's type, with its namespace.
	Name string
	// Data is the envelope's data as JSON.
	Data json.RawMessage
}

// Type implements [Message].
func (*Start) Type() string { return TypeStart }

// Type implements [Message].
func (*Metadata) Type() string { return TypeMetadata }

// Type implements [Message].
func (*StateUpdate) Type() string { return TypeStateUpdate }

// Type implements [Message].
func (*Error) Type() string { return TypeError }

// Type implements [Message].
func (*TransformLog) Type() string { return TypeTransformLog }

// Type implements [Message].
func (*TransformLogDone) Type() string { return TypeTransformLogDone }

// Type implements [Message].
func (*TransformPointInTime) Type() string { return TypeTransformPointInTime }

// Type implements [Message].
func (*Reconfigure) Type() string { return TypeReconfigure }

// Type implements [Message].
func (u *Unknown) Type() string { return u.Name }

func (*Start) isMessage()                {}
func (*Metadata) isMessage()             {}
func (*StateUpdate) isMessage()          {}
func (*Error) isMessage()                {}
func (*TransformLog) isMessage()         {}
func (*TransformLogDone) isMessage()     {}
func (*TransformPointInTime) isMessage() {}
func (*Reconfigure) isMessage()          {}
func (*Unknown) isMessage()              {}
