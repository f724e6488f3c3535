package xviz

// State is the fold of a log's updates: the newest data of each stream.
//
// Ordinary data lasts until it is replaced, marked empty, or omitted from a
// COMPLETE_STATE update. Persistent data lies under it, and only another
// PERSISTENT update changes it. Time series keep the newest sample of each stream
// and object, with its own timestamp.
//
// The zero value is empty and ready for use. A State keeps the memory of the
// updates applied, which must not change. Any number of goroutines may call its
// other methods while none calls Apply.
type State struct {
	ordinary, persistent layer
}

// Apply folds an update in. Each stream set of a COMPLETE_STATE update is the
// whole state at its time, together with its neighbours of that same time.
func (s *State) Apply(u *StateUpdate) {
	target := &s.ordinary
	if u.UpdateType == Persistent {
		target = &s.persistent
	}
	for i := range u.Updates {
		set := &u.Updates[i]
		if u.UpdateType == CompleteState && (i == 0 || set.Timestamp != u.Updates[i-1].Timestamp) {
			target.clear()
		}
		target.apply(set)
		if u.UpdateType == Persistent && len(s.ordinary.emptied) > 0 {
			// A marker hides the persistent data before it, not what follows.
			for _, name := range set.appendStreams(nil) {
				delete(s.ordinary.emptied, name)
			}
		}
	}
}

// Snapshot returns everything as one COMPLETE_STATE update with one stream set
// at time t. Streams that are empty are omitted.
func (s *State) Snapshot(t float64) *StateUpdate {
	set := StreamSet{Timestamp: t}
	var overridden map[string]bool
	if !s.persistent.isEmpty() {
		overridden = s.ordinary.streams()
	}
	samples := s.persistent.copyTo(&set, overridden)
	set.TimeSeries = groupSamples(append(samples, s.ordinary.copyTo(&set, nil)...))
	return &StateUpdate{UpdateType: CompleteState, Updates: []StreamSet{set}}
}

// Persistent returns the persistent part as a PERSISTENT update at time t, or
// nil if there is none.
func (s *State) Persistent(t float64) *StateUpdate {
	if s.persistent.isEmpty() {
		return nil
	}
	return &StateUpdate{UpdateType: Persistent, Updates: []StreamSet{s.persistent.streamSet(t)}}
}

// Transient returns the rest as a COMPLETE_STATE update at time t, or nil if
// there is none. Applying Persistent and Transient rebuilds the state.
func (s *State) Transient(t float64) *StateUpdate {
	set := s.ordinary.streamSet(t)
	if len(s.ordinary.emptied) > 0 {
		for name := range s.persistent.streams() {
			if s.ordinary.emptied[name] && !s.persistent.emptied[name] {
				put(&set.Primitives, name, Primitives{})
			}
		}
	}
	if s.ordinary.isEmpty() && len(set.Primitives) == 0 {
		return nil
	}
	return &StateUpdate{UpdateType: CompleteState, Updates: []StreamSet{set}}
}

// Clone returns a state that changes independently of s. The streams' data is
// shared, not copied.
func (s *State) Clone() *State {
	return &State{ordinary: s.ordinary.clone(), persistent: s.persistent.clone()}
}
