package store

import "github.com/xvizd/xvizd/rta"

// Change is what one write adds to a session: all of it is kept, or none.
// Writing a change again is harmless, and changes may come in any order of time.
type Change struct {
	// Unbind takes bindings off the session. Their configurations stay readable.
	Unbind []rta.Binding
	// Bind publishes configurations and attaches them to the session.
	Bind []BoundConfig
	// Columns may be unsorted, and several may share a channel. Of the samples
	// that a channel is given for one time, the last wins. A channel keeps the
	// type of its first column. The caller may reuse their memory once the call
	// that took them returns.
	Columns []rta.Column
	// Events that equal a stored one in every field are stored once.
	Events []rta.Event
	// Laps replace any lap with the same start.
	Laps []rta.Lap
	// Session, if set, is called once with a copy of the session to edit; its
	// Details is not nil. The store keeps the identity, time range, spans,
	// bindings and laps itself, and ignores edits to them. The function must
	// not call the store.
	Session func(*rta.Session)
	// Notes are the writer's own records, such as where the data came from.
	// They are not part of the session. An empty value removes a note.
	Notes map[string]string
}

// BoundConfig is a configuration with its place in a session.
type BoundConfig struct {
	// Identifier names the configuration; if empty, a hash of Config is used.
	Identifier    string
	ChannelOffset uint32
	// Config must not be changed afterwards.
	Config rta.Config
}
