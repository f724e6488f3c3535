package wire

import (
	"encoding/json"
	"iter"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/internal/rtapb"
)

// BurstReader reads the messages that a server sends on the stream.
type BurstReader struct{ expander expander }

// NewBurstReader returns a reader of bursts of up to limit bytes when decompressed.
func NewBurstReader(limit int) *BurstReader { return &BurstReader{expander{limit: limit}} }

// Items yields the items of one message, but for kinds that it does not know.
// Every error is a [*RecordError].
func (r *BurstReader) Items(message []byte) iter.Seq2[Item, error] {
	return func(yield func(Item, error) bool) {
		burst, err := r.expander.anyFraming(message)
		if err != nil {
			yield(Item{}, err)
			return
		}
		for data, err := range elements(burst) {
			var item Item
			if err == nil {
				item, err = streamItem(data)
			}
			if (err != nil || item.Kind != 0) && !yield(item, err) {
				return
			}
		}
	}
}

func streamItem(data []byte) (item Item, err error) {
	var f field
	for len(data) > 0 {
		if data, err = f.next(data); err != nil {
			return Item{}, err
		}
		if kind := Kind(f.number); f.form == protowire.BytesType && KindSession <= kind && kind <= KindEvent {
			item = Item{kind, f.bytes}
		}
	}
	return item, nil
}

// BurstWriter gathers items into the messages that a server sends on the
// stream: bare LZ4 blocks of up to 64 KiB, unless one item is larger.
type BurstWriter struct {
	send func([]byte) error
	encoder
	burst, message, packed []byte
}

// NewBurstWriter returns a writer that hands each message to send, which must not keep it.
func NewBurstWriter(send func(message []byte) error) *BurstWriter { return &BurstWriter{send: send} }

// WriteSession adds the session's JSON.
func (w *BurstWriter) WriteSession(session rta.Session) error {
	text, err := json.Marshal(session)
	if err != nil {
		return err
	}
	return w.add(KindSession, text)
}

// WriteTimeRange adds the bounds of the session's data.
func (w *BurstWriter) WriteTimeRange(r rta.TimeRange) error {
	return w.addMessage(KindTimeRange, &rtapb.StreamTimeRange{StartTime: r.Start, EndTime: r.End})
}

// WriteColumn adds an ascending column in the form that its channel names.
func (w *BurstWriter) WriteColumn(column rta.Column, channel rta.Channel) error {
	for message := range w.messages(column, channel) {
		if err := w.addMessage(KindOf(channel.Source), message); err != nil {
			return err
		}
	}
	return nil
}

// WriteEvent adds an event.
func (w *BurstWriter) WriteEvent(event rta.Event) error {
	return w.addMessage(KindEvent, eventMessage(event))
}

func (w *BurstWriter) addMessage(kind Kind, message proto.Message) (err error) {
	if w.message, err = (proto.MarshalOptions{}).MarshalAppend(w.message[:0], message); err != nil {
		return err
	}
	return w.add(kind, w.message)
}

func (w *BurstWriter) add(kind Kind, body []byte) error {
	size := fieldSize(len(body))
	if len(w.burst)+fieldSize(size) > blockBytes {
		if err := w.Flush(); err != nil {
			return err
		}
	}
	w.burst = appendHead(w.burst, listField, size)
	w.burst = append(appendHead(w.burst, protowire.Number(kind), len(body)), body...)
	return nil
}

// Flush sends what has been gathered, if anything.
func (w *BurstWriter) Flush() (err error) {
	if len(w.burst) == 0 {
		return nil
	}
	if w.packed, err = appendBlock(w.packed[:0], w.burst); err != nil {
		return err
	}
	w.burst = w.burst[:0]
	return w.send(w.packed)
}

// Subscription is what a client asks to have added to its stream.
type Subscription struct {
	AllEvents   bool
	AllChannels bool
	Channels    []uint32
}

// MarshalBinary returns the request that a client sends.
func (s Subscription) MarshalBinary() ([]byte, error) {
	return proto.Marshal(&rtapb.StreamRequest{Request: &rtapb.StreamRequest_Subscribe{
		Subscribe: &rtapb.StreamSubscription{AllEvents: s.AllEvents, AllDataChannels: s.AllChannels, DataChannelIds: s.Channels},
	}})
}

// UnmarshalBinary reads a request. One of another kind asks for nothing.
func (s *Subscription) UnmarshalBinary(request []byte) error {
	var m rtapb.StreamRequest
	if err := proto.Unmarshal(request, &m); err != nil {
		return refuse(Corrupt, "stream request: %v", err)
	}
	asked := m.GetSubscribe()
	*s = Subscription{asked.GetAllEvents(), asked.GetAllDataChannels(), asked.GetDataChannelIds()}
	return nil
}
