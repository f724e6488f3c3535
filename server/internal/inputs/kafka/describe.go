package kafka

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"strconv"
	"strings"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/aas"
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
	// detailSkipped gives the cause for the first of the stream's records that could not be read.
	detailSkipped = "skippedRecords"
	// detailUnconverted says that the session's configuration has conversions.
	detailUnconverted = "unappliedConversions"
)

const noteKey = "kafka"

// note says in a recording where its data came from, and how far it has got.
type note struct {
	Topic          string
	Partition      int32
	Stream         string
	Offset         int64
	Configurations []string `json:",omitempty"`
	TopicID        string   `json:",omitempty"`
}

func readNote(info store.Info) (n note) {
	// A note that is absent or damaged matches no stream.
	_ = json.Unmarshal([]byte(info.Notes[noteKey]), &n)
	return n
}

// describe adds to a change what the stream knows of its session.
func (s *stream) describe(change *store.Change, info store.Info) {
	stored, now := readNote(info), note{s.partition.topic, s.partition.number, s.Stream, s.Last, s.Configurations, s.partition.topicID}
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
	if s.arrival == joined && sameStream && !idsDiffer(stored.TopicID, now.TopicID) {
		// It only fell silent for a while, and the recording knows whether it is whole.
		s.Partial = flags[detailPartial]
	}
	if s.arrival == inherited && (!sameStream || stored.Offset < s.inheritedLast) {
		flags[detailTakenOver] = true
	}
	flags[detailPartial] = flags[detailPartial] || s.Partial
	change.Session = func(session *rta.Session) {
		s.applyHeartbeat(session)
		noteSkipped(session, s.skipped)
		noteConversions(session, s.columns.configurations...)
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
	maps.DeleteFunc(session.Details, func(key string, _ any) bool { return key != detailSkipped })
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

func noteSkipped(session *rta.Session, cause error) {
	if cause != nil && session.Details[detailSkipped] == nil {
		session.Details[detailSkipped] = fmt.Sprintf("%.300s", cause)
	}
}

func noteConversions(session *rta.Session, configurations ...*aas.Configuration) {
	var names []string
	for _, configuration := range configurations {
		names = append(names, configuration.Conversions...)
	}
	if len(names) > 0 {
		session.Details[detailUnconverted] = fmt.Sprintf("values are as sent, without the conversions %.300s", strings.Join(names, ", "))
	}
}
