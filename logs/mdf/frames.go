package mdf

import (
	"errors"
	"regexp"
	"strings"

	"github.com/xvizd/xvizd/internal/can"
	"github.com/xvizd/xvizd/logs/internal/canlog"
	"github.com/xvizd/xvizd/logs/internal/channels"
)

// frameLayout is where the records of a bus-logging group keep the parts of a frame.
type frameLayout struct {
	kind can.Kind
	// fault is why the frames cannot be read.
	fault                                        error
	bus, id, extended, length, code, fd, payload *channel
	// busName is that of frames which state none.
	busName string
}

var (
	frameKinds = map[string]can.Kind{"CAN_DataFrame": can.DataFrame, "CAN_RemoteFrame": can.RemoteFrame, "CAN_ErrorFrame": can.ErrorFrame}
	busEvent   = regexp.MustCompile(`^(CAN|LIN|FLX|ETH|MOST|KLINE)_[A-Za-z]+\.`)
	busInName  = regexp.MustCompile(`^CAN\d+`)
	// fdLengths are the payloads of the length codes above 8.
	fdLengths = []int{12, 16, 20, 24, 32, 48, 64}
)

// frameLayoutOf returns nil unless a channel is a CAN frame or a part of one.
func frameLayoutOf(name string) *frameLayout {
	for part := range strings.SplitSeq(name, ".") {
		if kind, found := frameKinds[part]; found {
			return &frameLayout{kind: kind}
		}
	}
	return nil
}

func isOtherBusEvent(c *channel) bool { return busEvent.MatchString(c.Name) }

// bind takes the parts of frames out of a group's channels. Any others are signals that the logger has decoded.
func (f *frameLayout) bind(g *group) {
	parts := map[string]**channel{"buschannel": &f.bus, "id": &f.id, "ide": &f.extended, "datalength": &f.length, "dlc": &f.code, "edl": &f.fd, "databytes": &f.payload}
	var signals []*channel
	for _, c := range g.channels {
		name := strings.ToLower(c.Name[strings.LastIndexByte(c.Name, '.')+1:])
		if frameLayoutOf(c.Name) == nil && (frameLayoutOf(strings.ReplaceAll(c.Group, "/", ".")) == nil || parts[name] == nil) {
			signals = append(signals, c)
		} else if parts[name] != nil && (c.isNumeric() || name == "databytes") {
			*parts[name] = c
		}
	}
	if f.kind == can.DataFrame && (f.id == nil || f.payload == nil || f.payload.form == recordIndex) {
		f.fault = errors.New("their CAN frames lack an id or a payload")
	}
	if g.channels, f.busName = signals, busInName.FindString(g.name); f.busName == "" {
		f.busName = can.BusName(1)
	}
}

// integer returns a part of a frame, or a default if the group lacks it. Its conversion counts unless it gives texts.
func (c *channel) integer(record []byte, index int64, otherwise int) int {
	if c == nil {
		return otherwise
	}
	x := float64(index)
	if c.form == numeric {
		x = c.number.Value(record)
	}
	if c.conversion.label == nil {
		x, _, _ = c.conversion.apply(x, true)
	}
	return int(int64(x))
}

// addFrames hands some records to the CAN recorder.
func (d *decoder) addFrames(to *canlog.Recorder, records channels.Records, times []int64) error {
	f := d.frames
	var frame can.Frame
	for i := range records.Count {
		record, index := records.At(i), d.done+int64(i)
		frame = can.Frame{Time: times[i], Bus: f.busName, Kind: f.kind}
		if f.bus != nil {
			frame.Bus = can.BusName(f.bus.integer(record, index, 0))
		}
		frame.ID = can.NewID(uint32(f.id.integer(record, index, 0)), f.extended.integer(record, index, 0) != 0)
		if f.kind == can.DataFrame {
			payload, ok := d.bytesOf(f.payload, record)
			if !ok {
				continue
			}
			length := f.length.integer(record, index, -1)
			if length < 0 {
				length = f.code.integer(record, index, -1)
				if length > 8 && f.fd.integer(record, index, 1) != 0 {
					length = fdLengths[min(length-9, len(fdLengths)-1)]
				} else {
					length = min(length, 8)
				}
			}
			frame.Data = payload[:min(uint(length), uint(len(payload)), can.MaxDataBytes)]
		}
		if frame.Time != channels.NoTime {
			if err := to.Add(&frame); err != nil {
				return err
			}
		}
	}
	return nil
}
