package kafka

import (
	"cmp"
	"encoding/json"
	"strconv"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// The recorder's own keys in a session's details.
const (
	// detailPartial says that some of the stream reached no recorder.
	detailPartial = "partial"
	// detailHandedOver says that later data may be on another recorder, and detailTakenOver that earlier data is.
	detailHandedOver = "handedOver"
	detailTakenOver  = "takenOver"
	// detailWaiting lists the formats that some of the session's data waits for.
	detailWaiting = "waitingForFormat"
)

const noteKey = "kafka"

// note says in a recording where its data came from, and how far it has got.
type note struct {
	Topic          string
	Partition      int32
	Stream         string
	Offset         int64
	Configurations []string `json:",omitempty"`
}

func readNote(info store.Info) (n note) {
	// A note that is absent or damaged matches no stream.
	_ = json.Unmarshal([]byte(info.Notes[noteKey]), &n)
	return n
}

// describe adds to a change what the stream knows of its session.
func (s *stream) describe(change *store.Change, info store.Info) {
	stored, now := readNote(info), note{s.partition.topic, s.partition.number, s.Stream, s.Last, s.Configurations}
	sameStream := stored.Topic == now.Topic && stored.Partition == now.Partition && stored.Stream == now.Stream
	if sameStream && stored.Offset >= s.Last && info.Session.State.Finished() && info.Session.Details[detailHandedOver] != true {
		// A replay must not reopen a session.
		change.Session = s.deferred.annotate
		return
	}
	if sameStream {
		now.Offset = max(now.Offset, stored.Offset)
	}
	encoded, _ := json.Marshal(now) // It holds only strings and integers.
	change.Notes = map[string]string{noteKey: string(encoded)}

	flags := map[string]bool{}
	if sameStream {
		flags[detailPartial], flags[detailTakenOver] = info.Session.Details[detailPartial] == true, info.Session.Details[detailTakenOver] == true
	}
	if s.arrival == joined && sameStream {
		// It only fell silent for a while, and the recording knows whether it is whole.
		s.Partial = flags[detailPartial]
	}
	if s.arrival == inherited && (!sameStream || stored.Offset < s.inheritedLast) {
		flags[detailTakenOver] = true
	}
	flags[detailPartial] = flags[detailPartial] || s.Partial
	change.Session = func(session *rta.Session) {
		s.applyHeartbeat(session)
		session.State, session.Identifier = s.State, cmp.Or(s.Identifier, session.Identifier)
		for _, key := range []string{detailPartial, detailTakenOver, detailHandedOver} {
			if flags[key] {
				session.Details[key] = true
			} else if session.Details[key] == true {
				delete(session.Details, key)
			}
		}
		s.deferred.annotate(session)
	}
}

func (s *stream) applyHeartbeat(session *rta.Session) {
	h := s.heartbeat
	if h == nil {
		return
	}
	clear(session.Details)
	for key, value := range h.Details {
		session.Details[key] = value
	}
	session.Type, session.Quality, session.Group, session.Version = cmp.Or(h.Type, "StreamSession"), h.Quality, h.Group, ""
	if h.Version > 0 {
		session.Version = strconv.FormatInt(h.Version, 10)
	}
	if !h.Start.IsZero() {
		session.Timestamp = h.Start
	}
}
