package kafka

import (
	"errors"
	"sync"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/xvizd/xvizd/rta/aas"
)

var (
	errKey         = errors.New("want a key of the form TYPE:STREAM")
	errUnknownType = errors.New("the type is not one of the protocol's JSON messages")
)

// message is a parsed record. Unless err is set, the field of its kind holds the value.
type message struct {
	kind   aas.Type
	stream string
	value  []byte
	err    error

	session *aas.Session
	data    aas.Data
	samples aas.Samples
	event   aas.Event
	lap     aas.Lap
}

// messages saves the arrays of data messages for the next.
var messages = sync.Pool{New: func() any { return new(message) }}

func parseRecord(key, value []byte) *message {
	m := messages.Get().(*message)
	var ok bool
	m.kind, m.stream, ok = aas.SplitKey(key)
	if m.value, m.err = value, errKey; ok {
		m.err = m.parse()
	}
	return m
}

func (m *message) parse() error {
	switch m.kind {
	case aas.TypeStart, aas.TypeEnd, aas.TypeSync:
		return nil
	case aas.TypeSession:
		m.session = new(aas.Session)
		return m.session.Parse(m.value)
	case aas.TypeData:
		return m.data.Parse(m.value)
	case aas.TypeSamples:
		return m.samples.Parse(m.value)
	case aas.TypeEvent:
		return m.event.Parse(m.value)
	case aas.TypeLap:
		return m.lap.Parse(m.value)
	}
	return errUnknownType
}

// reason is the label under which a message with an error is counted.
func (m *message) reason() string {
	switch {
	case errors.Is(m.err, errKey):
		return badKey
	case errors.Is(m.err, errUnknownType):
		return badType
	}
	return badValue
}

func (m *message) release() {
	m.value, m.session, m.event = nil, nil, aas.Event{}
	messages.Put(m)
}

// fetch is some of a partition's records. They are parsed while earlier ones are written.
type fetch struct {
	records []*kgo.Record
	// parsed gives a message for each record, in order.
	parsed chan *message
}

func startParsing(records []*kgo.Record, running *sync.WaitGroup) fetch {
	f := fetch{records, make(chan *message, len(records))}
	running.Go(func() {
		for _, record := range records {
			f.parsed <- parseRecord(record.Key, record.Value)
		}
	})
	return f
}
