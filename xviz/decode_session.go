package xviz

import (
	"fmt"
	"slices"

	"github.com/xvizd/xvizd/xviz/internal/jsonio"
)

// request is a session message: any but metadata and state updates.
type request interface {
	Message
	// decodeMember reads the value of one key.
	decodeMember(d *decoder, key []byte)
	encodeMembers(e *encoder)
	required() []string
}

func newRequest(name string) request {
	switch name {
	case TypeStart:
		return &Start{}
	case TypeError:
		return &Error{}
	case TypeTransformLog:
		return &TransformLog{}
	case TypeTransformLogDone:
		return &TransformLogDone{}
	case TypeTransformPointInTime:
		return &TransformPointInTime{}
	case TypeReconfigure:
		return &Reconfigure{}
	}
	return nil
}

func (*Start) required() []string                { return nil }
func (*Error) required() []string                { return nil }
func (*TransformLog) required() []string         { return []string{"id"} }
func (*TransformLogDone) required() []string     { return []string{"id"} }
func (*TransformPointInTime) required() []string { return []string{"id", "query_timestamp"} }
func (*Reconfigure) required() []string          { return []string{"update_type", "config_update"} }

func (d *decoder) request(m request) {
	start := d.Reader
	missing := m.required()
	d.Object(func(key []byte) {
		if d.Kind() != jsonio.Null {
			missing = slices.DeleteFunc(missing, func(name string) bool { return name == string(key) })
		}
		m.decodeMember(d, key)
	})
	if len(missing) > 0 {
		d.FailAt(missing[0], "is required")
	}
	if !d.Failed() {
		return
	}
	switch m := m.(type) {
	case *TransformLog:
		m.ID = salvageID(start)
	case *TransformPointInTime:
		m.ID = salvageID(start)
	}
}

// salvageID finds the id of a faulty request, even if it follows the fault or is a number.
func salvageID(request jsonio.Reader) string {
	d := decoder{Reader: request}
	if place := d.findMember("id"); place != nil {
		d.Reader = *place
		return d.text()
	}
	return ""
}

func (m *Start) decodeMember(d *decoder, key []byte) {
	switch string(key) {
	case "version":
		m.Version = d.text()
	case "profile":
		m.Profile = d.string()
	case "session_type":
		m.SessionType = SessionType(d.enum())
	case "message_format":
		m.MessageFormat = d.enum()
	case "log":
		m.Log = d.string()
	default:
		d.extra(key, &m.Extra)
	}
}

func (m *Error) decodeMember(d *decoder, key []byte) {
	if string(key) == "message" {
		m.Message = d.text()
		return
	}
	d.extra(key, &m.Extra)
}

func (m *TransformLog) decodeMember(d *decoder, key []byte) {
	switch string(key) {
	case "id":
		m.ID = d.string()
	case "start_timestamp":
		m.Start = d.optionalTime()
	case "end_timestamp":
		m.End = d.optionalTime()
	case "requested_streams", "desired_streams":
		m.Streams = append(m.Streams, d.strings()...)
	default:
		d.extra(key, &m.Extra)
	}
}

func (m *TransformLogDone) decodeMember(d *decoder, key []byte) {
	if string(key) == "id" {
		m.ID = d.text()
		return
	}
	d.extra(key, &m.Extra)
}

func (m *TransformPointInTime) decodeMember(d *decoder, key []byte) {
	switch string(key) {
	case "id":
		m.ID = d.string()
	case "query_timestamp":
		m.Time = d.time()
	case "requested_streams", "desired_streams":
		m.Streams = append(m.Streams, d.strings()...)
	default:
		d.extra(key, &m.Extra)
	}
}

func (m *Reconfigure) decodeMember(d *decoder, key []byte) {
	switch string(key) {
	case "update_type":
		m.UpdateType = ReconfigureType(d.enum())
		if err := m.UpdateType.validate(); err != nil {
			d.Fail("%v", err)
		}
	case "config_update":
		if kind := d.Kind(); kind != jsonio.Object && kind != jsonio.Array {
			d.Fail("want an object or a list, got %v", kind)
		}
		m.ConfigUpdate = d.raw()
	default:
		d.extra(key, &m.Extra)
	}
}

func (t ReconfigureType) validate() error {
	if t != Delta && t != Full {
		return fmt.Errorf("want DELTA or FULL, got %.40q", string(t))
	}
	return nil
}
