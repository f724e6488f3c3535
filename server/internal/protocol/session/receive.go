package session

import (
	"context"
	"fmt"
	"strings"

	"github.com/xvizd/xvizd/xviz"
)

// receive takes one message from the viewer.
func (s *session) receive(data []byte) {
	message, err := xviz.Decode(data)
	if tooDeep := s.checkDepth(data, message); tooDeep != nil {
		err = tooDeep
	}
	id := idOf(message)
	enqueue := func(work func()) bool { return s.enqueue(len(data), id, work) }
	if err != nil {
		s.Metrics.requests.WithLabelValues("invalid").Inc()
		enqueue(func() { s.refuse(fmt.Errorf("bad request: %w", err)) })
		return
	}
	label := strings.TrimPrefix(message.Type(), "xviz/")
	switch m := message.(type) {
	case *xviz.Start:
		if enqueue(func() { s.startFromMessage(m) }) {
			s.startAnew()
			s.sinceStart, s.startAnew = context.WithCancel(s.ctx)
		}
	case *xviz.TransformLog:
		// Which context applies depends on the options when the request's turn comes.
		whole := s.sinceStart
		untilNext, supersede := context.WithCancel(whole)
		if enqueue(func() { s.transformLog(whole, untilNext, m); s.doneIfUnnamed(id) }) {
			supersede, s.supersede = s.supersede, supersede
		}
		supersede()
	case *xviz.TransformPointInTime:
		ctx := s.sinceStart
		enqueue(func() { s.pointInTime(ctx, m); s.doneIfUnnamed(id) })
	case *xviz.Reconfigure:
		enqueue(func() { s.reconfigure(m) })
	default:
		label = "other"
		if strings.HasPrefix(m.Type(), "xviz/") || !strings.Contains(m.Type(), "/") { // Other namespaces are the application's.
			enqueue(func() {
				s.refuse(fmt.Errorf("bad request: type: want xviz/start, xviz/transform_log, "+
					"xviz/transform_point_in_time or xviz/reconfigure, got %.60q", m.Type()))
			})
		}
	}
	s.Metrics.requests.WithLabelValues(label).Inc()
}

// doneIfUnnamed ends a valid request whose id is the empty string.
func (s *session) doneIfUnnamed(id string) {
	if id == "" {
		s.sendDone("")
	}
}

func idOf(message xviz.Message) string {
	switch m := message.(type) {
	case *xviz.TransformLog:
		return m.ID
	case *xviz.TransformPointInTime:
		return m.ID
	}
	return ""
}

func (s *session) checkDepth(data []byte, message xviz.Message) error {
	if xviz.Sniff(data) != xviz.JSON {
		m, ok := message.(*xviz.Reconfigure)
		if !ok {
			return nil
		}
		data = m.ConfigUpdate
	}
	if depth(data) > s.Limits.RequestDepth {
		return fmt.Errorf("it is nested over the limit of %d levels (limits.request_depth)", s.Limits.RequestDepth)
	}
	return nil
}

// depth returns how deeply JSON text nests.
func depth(text []byte) int {
	level, deepest, quoted := 0, 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			i++
		case quoted:
		case c == '{' || c == '[':
			level++
			deepest = max(deepest, level)
		case c == '}' || c == ']':
			level--
		}
	}
	return deepest
}
