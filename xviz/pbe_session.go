package xviz

import (
	"encoding/json"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/xviz/internal/pb"
)

// packMessage returns nil for a message that protobuf has no type for.
func (c *pbeCodec) packMessage(m Message) proto.Message {
	switch m := m.(type) {
	case *StateUpdate:
		return c.packStateUpdate(m)
	case *Metadata:
		return c.packMetadata(m)
	case *Start:
		return &pb.Start{
			Version: m.Version, Profile: m.Profile, Log: m.Log,
			SessionType: sessionTypes.number(m.SessionType), MessageFormat: messageFormats.number(m.MessageFormat),
		}
	case *Error:
		return &pb.Error{Message: m.Message}
	case *TransformLog:
		return &pb.TransformLog{Id: m.ID, StartTimestamp: finiteOrNil(m.Start), EndTimestamp: finiteOrNil(m.End), DesiredStreams: m.Streams}
	case *TransformLogDone:
		return &pb.TransformLogDone{Id: m.ID}
	case *TransformPointInTime:
		return &pb.TransformPointInTime{Id: m.ID, QueryTimestamp: m.Time, DesiredStreams: m.Streams}
	case *Reconfigure:
		return &pb.Reconfigure{UpdateType: reconfigureTypes.number(m.UpdateType), ConfigUpdate: packStruct(m.ConfigUpdate)}
	}
	return nil
}

func (c *pbeCodec) unpackMessage(name string, data []byte) Message {
	switch name {
	case TypeStateUpdate:
		return c.unpackStateUpdate(unmarshal(c, data, &pb.StateUpdate{}))
	case TypeMetadata:
		return c.unpackMetadata(unmarshal(c, data, &pb.Metadata{})).Filter(c.keep)
	case TypeStart:
		m := unmarshal(c, data, &pb.Start{})
		return &Start{
			Version: m.Version, Profile: m.Profile, Log: m.Log,
			SessionType: sessionTypes.name(m.SessionType), MessageFormat: messageFormats.name(m.MessageFormat),
		}
	case TypeError:
		return &Error{Message: unmarshal(c, data, &pb.Error{}).Message}
	case TypeTransformLog:
		m := unmarshal(c, data, &pb.TransformLog{})
		return &TransformLog{
			ID: m.Id, Streams: m.DesiredStreams,
			Start: c.checkTime("start_timestamp", m.StartTimestamp), End: c.checkTime("end_timestamp", m.EndTimestamp),
		}
	case TypeTransformLogDone:
		return &TransformLogDone{ID: unmarshal(c, data, &pb.TransformLogDone{}).Id}
	case TypeTransformPointInTime:
		m := unmarshal(c, data, &pb.TransformPointInTime{})
		return &TransformPointInTime{ID: m.Id, Time: *c.checkTime("query_timestamp", &m.QueryTimestamp), Streams: m.DesiredStreams}
	case TypeReconfigure:
		m := unmarshal(c, data, &pb.Reconfigure{})
		kind := reconfigureTypes.name(m.UpdateType)
		if err := kind.validate(); err != nil {
			c.fail("update_type: %w", err)
		}
		return &Reconfigure{UpdateType: kind, ConfigUpdate: c.unpackStruct(m.ConfigUpdate)}
	}
	return &Unknown{Name: name}
}

func (c *pbeCodec) checkTime(field string, t *float64) *float64 {
	if t != nil && !number.Finite(*t) {
		c.fail("%s: want a finite number", field)
	}
	return t
}

// packStruct returns nil for what is not an object; the envelope's JSON then carries it.
func packStruct(text []byte) *structpb.Struct {
	var members map[string]any
	if json.Unmarshal(text, &members) != nil {
		return nil
	}
	packed, _ := structpb.NewStruct(members)
	return packed
}

func (c *pbeCodec) unpackStruct(s *structpb.Struct) []byte {
	return c.toJSON(func(e *encoder) { e.object(s.AsMap()) })
}
