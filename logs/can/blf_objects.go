package can

import (
	"time"

	"github.com/xvizd/xvizd/internal/can"
	"github.com/xvizd/xvizd/logs/internal/channels"
)

// The types of object that are read.
const (
	canMessage     = 1
	canError       = 2
	canErrorExt    = 73
	canMessage2    = 86
	eventComment   = 92
	globalMarker   = 96
	canFDMessage   = 100
	canFDMessage64 = 101
	canFDError64   = 104
)

const (
	// tenMicroseconds is the header's flag for that tick. Otherwise a tick is a nanosecond.
	tenMicroseconds = 1
	remoteFlag      = 0x80
	remoteFlag64    = 0x10
	// transmitRequest is the direction of a frame that is logged again once it has been sent.
	transmitRequest = 2
)

// bodyBytes is the fixed part after the header, of each type that is read.
var bodyBytes = [...]int{
	canMessage: 16, canMessage2: 16, canFDMessage: 20, canFDMessage64: 40,
	canError: 2, canErrorExt: 2, canFDError64: 1, eventComment: 16, globalMarker: 40,
}

func (b *blf) readObject(object []byte) error {
	header, kind := int(le.Uint16(object[4:])), le.Uint32(object[12:])
	if kind >= uint32(len(bodyBytes)) || bodyBytes[kind] == 0 {
		return nil
	}
	if header < headerBytes || header+bodyBytes[kind] > len(object) {
		b.noteDamage()
		return nil
	}
	// Frames from before a trigger have negative times.
	ticks, tick := int64(le.Uint64(object[24:])), int64(1)
	if le.Uint32(object[16:]) == tenMicroseconds {
		tick = int64(10 * time.Microsecond)
	}
	if ticks > can.MaxTime/tick || ticks < -can.MaxTime/tick {
		b.noteDamage()
		return nil
	}
	b.lost = false
	f, body := &b.current, object[header:]
	*f = can.Frame{Time: b.Start + ticks*tick}
	remote := false
	switch kind {
	case canMessage, canMessage2:
		f.Data, remote = body[8:8+min(body[3], 8)], body[2]&remoteFlag != 0
	case canFDMessage:
		f.Data, remote = b.padded(body[20:], body[14]), body[2]&remoteFlag != 0
	case canFDMessage64:
		if body[34] == transmitRequest {
			return nil
		}
		// More fields may follow the data, at an offset in the object.
		if end := int(body[35]) - header; end >= 40 && end < len(body) {
			body = body[:end]
		}
		f.Data, remote = b.padded(body[40:], body[2]), body[12]&remoteFlag64 != 0
	case eventComment:
		b.addEvent(f.Time, part(body[16:], 0, le.Uint32(body[4:])))
		return nil
	case globalMarker:
		group, name := le.Uint32(body[16:]), le.Uint32(body[20:])
		b.addEvent(f.Time, []byte(channels.Label(part(body[40:], group, name))+" "+channels.Label(part(body[40:], group+name, le.Uint32(body[24:])))))
		// Vector's converter writes more of a marker than it states, which is no damage.
		b.lost = true
		return nil
	default:
		f.Kind = can.ErrorFrame
	}
	// The bus has one byte in some types and two in others, of which the first is enough.
	if f.Bus = can.BusName(int(body[0])); remote {
		f.Kind = can.RemoteFrame
	} else if f.Kind == can.DataFrame {
		f.ID = can.NewID(le.Uint32(body[4:]), false)
	}
	return b.add(f)
}

// padded fills up data that is shorter than stated with zeros, as Vector's tools do.
func (b *blf) padded(data []byte, length byte) []byte {
	whole := b.data[:min(length, can.MaxDataBytes)]
	clear(whole[copy(whole, data):])
	return whole
}

// part returns as much of a stretch as there is.
func part(b []byte, at, size uint32) []byte {
	b = b[min(at, uint32(len(b))):]
	return b[:min(size, uint32(len(b)))]
}
