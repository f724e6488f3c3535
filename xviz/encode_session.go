package xviz

import (
	"cmp"

	"github.com/xvizd/xvizd/internal/number"
)

func (m *Start) encodeMembers(e *encoder) {
	e.key("version").string(cmp.Or(m.Version, Version))
	e.optionalString("profile", m.Profile)
	e.optionalString("session_type", string(m.SessionType))
	e.optionalString("message_format", m.MessageFormat)
	e.optionalString("log", m.Log)
	e.extra(m.Extra)
}

func (m *Error) encodeMembers(e *encoder) {
	e.key("message").string(m.Message)
	e.extra(m.Extra)
}

func (m *TransformLog) encodeMembers(e *encoder) {
	e.key("id").string(m.ID)
	e.optionalFloat("start_timestamp", m.Start)
	e.optionalFloat("end_timestamp", m.End)
	e.optionalStrings("desired_streams", m.Streams)
	e.extra(m.Extra)
}

func (m *TransformLogDone) encodeMembers(e *encoder) {
	e.key("id").string(m.ID)
	e.extra(m.Extra)
}

func (m *TransformPointInTime) encodeMembers(e *encoder) {
	if !number.Finite(m.Time) {
		e.fail("query_timestamp: want a finite number, got %v", m.Time)
	}
	e.key("id").string(m.ID)
	e.key("query_timestamp").float(m.Time)
	e.optionalStrings("desired_streams", m.Streams)
	e.extra(m.Extra)
}

func (m *Reconfigure) encodeMembers(e *encoder) {
	e.key("update_type").string(string(cmp.Or(m.UpdateType, Delta)))
	e.key("config_update").raw("config_update", m.ConfigUpdate)
	e.extra(m.Extra)
}
