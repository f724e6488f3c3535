package xviz

import (
	"errors"
	"strings"

	"github.com/xvizd/xvizd/xviz/internal/glb"
	"github.com/xvizd/xvizd/xviz/internal/jsonio"
)

func decodeJSON(data []byte, s selection) (Message, error) {
	d := newDecoder(data, len(data), s)
	m := d.envelope()
	d.End()
	return m, d.finish()
}

func decodeGLB(data []byte, s selection) (Message, error) {
	text, bin, err := glb.Split(data)
	if err != nil {
		return nil, err
	}
	d := newDecoder(text, len(data), s)
	d.tables, d.escaped = glb.NewTables(text, bin), true
	var m Message
	var extension *jsonio.Reader
	var fault error // in the message, whose path should not start in the container
	d.Object(func(key []byte) {
		switch string(key) {
		case "asset":
			d.escaped = d.extras()["generator"] != glb.Generator
		case "xviz":
			if m = d.envelope(); d.Failed() {
				fault = errors.New(d.Err().Error())
			}
		case "extensions":
			extension = d.findMember("AVS_xviz")
		default:
			d.Skip()
		}
	})
	switch d.End(); {
	case fault != nil:
		return m, fault
	case m != nil || d.Failed():
		return m, d.finish()
	case extension == nil:
		return nil, errors.New(`the GLB holds no XVIZ: it has neither "xviz" nor "extensions.AVS_xviz"`)
	}
	d.Reader = *extension
	return d.envelope(), d.finish()
}

// findMember passes over an object, and returns the place of one member's value.
func (d *decoder) findMember(name string) (place *jsonio.Reader) {
	d.Object(func(key []byte) {
		if string(key) == name {
			place = new(d.Reader)
		}
		d.Skip()
	})
	return place
}

// envelope reads a message. The usual one, whose type precedes its data, takes
// one pass.
func (d *decoder) envelope() (m Message) {
	if kind := d.Kind(); kind != jsonio.Object {
		d.Fail("not an XVIZ message: want a JSON object, GLB or PBE")
		return nil
	}
	start := d.Reader
	var name, guess string
	var data *jsonio.Reader
	d.Object(func(key []byte) {
		switch {
		case string(key) == "type" && d.Kind() == jsonio.String:
			name = d.string()
		case string(key) == "data" && name != "":
			m = d.message(name)
		case string(key) == "data":
			data = new(d.Reader)
			d.Skip()
		default:
			if bare := bareType(key); bare != "" && guess != TypeStateUpdate {
				guess = bare
			}
			d.Skip()
		}
	})
	switch {
	case m != nil || d.Failed():
		return m
	case name != "" && data != nil:
		return d.messageAt(*data, name, "data")
	case guess != "" && newRequest(name) == nil:
		return d.messageAt(start, guess, "")
	case name != "":
		return d.messageAt(jsonio.NewReader([]byte("{}")), name, "data")
	}
	d.FailAt("type", `want a string such as "xviz/transform_log"`)
	return nil
}

// bareType names the message that a key gives away, as logs may be stored without envelopes.
func bareType(key []byte) string {
	switch string(key) {
	case "updates":
		return TypeStateUpdate
	case "version", "streams", "log_info":
		return TypeMetadata
	}
	return ""
}

func (d *decoder) messageAt(place jsonio.Reader, name, key string) Message {
	resume := d.Reader
	d.Reader = place
	m := d.message(name)
	if !d.Failed() {
		d.Reader = resume
	} else if key != "" {
		d.Within(key)
	}
	return m
}

// message reads an envelope's data.
func (d *decoder) message(name string) Message {
	switch name {
	case TypeStateUpdate:
		return d.stateUpdate()
	case TypeMetadata:
		return d.metadata()
	}
	if m := newRequest(name); m != nil {
		d.request(m)
		return m
	}
	// The stock parser takes any other XVIZ type for an update.
	if ahead := (decoder{Reader: d.Reader}); strings.HasPrefix(name, "xviz/") && ahead.findMember("updates") != nil {
		return d.stateUpdate()
	}
	return &Unknown{Name: name, Data: d.raw()}
}
