// Package message decodes a robot's messages by their definitions: ROS 1, CDR, protobuf and JSON.
package message

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/xvizd/xvizd/internal/ros/bag"
)

// deepest bounds how far definitions and messages nest.
const deepest = 64

var (
	errTooDeep = errors.New("it nests too deeply")
	errTooMany = fmt.Errorf("it has over %d values", mostNodes)
)

// Decoder decodes the messages of one topic. It is safe for concurrent use.
type Decoder struct {
	// layouts are tried in turn: a standard type has changed between releases, and a file's definition may be wrong.
	layouts []layout
	// ownLayouts is 1 if the first is the file's own.
	ownLayouts int
}

type layout func(data []byte, into *Tree) error

// TypeName returns a type's name as ROS 1 spells it: "pkg/Type". Foxglove's types are "foxglove/Type" in any encoding.
func TypeName(name string) string {
	parts := strings.FieldsFunc(name, func(r rune) bool { return r == '/' || r == '.' || r == ':' })
	if len(parts) < 2 {
		return name
	}
	if parts[0] == "foxglove_msgs" {
		parts[0] = "foxglove"
	}
	return parts[0] + "/" + parts[len(parts)-1]
}

// NewDecoder returns the decoder of a topic, or says why there is none.
func NewDecoder(topic *bag.Topic) (*Decoder, error) {
	var own layout
	var err error
	switch topic.Encoding {
	case "json":
		own = decodeJSON
	case "protobuf":
		own, err = protobufLayout(topic.Type, topic.Schema)
	case "ros1":
		var root *shape
		if root, err = parseMsg(topic.Type, topic.Schema, true); err == nil {
			own = root.decodeROS1
		}
	case "cdr":
		return newCDRDecoder(topic)
	default:
		return nil, fmt.Errorf("the encoding %.30q is not supported", topic.Encoding)
	}
	if err != nil {
		return nil, fmt.Errorf("the definition of %s: %w", topic.Type, err)
	}
	return &Decoder{[]layout{own}, 1}, nil
}

func newCDRDecoder(topic *bag.Topic) (*Decoder, error) {
	var root *shape
	err := fmt.Errorf("the recording has no definition of %s, which is not a standard type", cmp.Or(topic.Type, "its type"))
	if isIDL := strings.HasSuffix(topic.SchemaEncoding, "idl"); strings.TrimSpace(topic.Schema) != "" || topic.SchemaEncoding == "ros2msg" {
		if isIDL {
			root, err = parseIDL(topic.Type, topic.Schema)
		} else {
			root, err = parseMsg(topic.Type, topic.Schema, false)
		}
		if err != nil {
			err = fmt.Errorf("the definition of %s: %w", topic.Type, err)
		}
	}
	d := &Decoder{}
	if err == nil {
		d.layouts, d.ownLayouts = []layout{root.decodeCDR}, 1
	}
	for _, standard := range standardShapes(TypeName(topic.Type)) {
		d.layouts = append(d.layouts, standard.decodeCDR)
	}
	if len(d.layouts) == 0 {
		return nil, err
	}
	return d, nil
}

// Decode decodes a message into a tree, whose values may share the memory of data.
func (d *Decoder) Decode(data []byte, into *Tree) (Value, error) {
	value, _, err := d.decode(data, into)
	return value, err
}

// Misfits reports whether a message fits a standard definition, but not the file's own.
func (d *Decoder) Misfits(data []byte, into *Tree) bool {
	if d.ownLayouts == 0 || len(d.layouts) == 1 {
		return false
	}
	_, used, err := d.decode(data, into)
	return err == nil && used > 0
}

func (d *Decoder) decode(data []byte, into *Tree) (_ Value, used int, failure error) {
	for i, decode := range d.layouts {
		into.reset()
		err := decode(data, into)
		if err == nil {
			return Value{into, 0}, i, nil
		}
		failure = cmp.Or(failure, err)
	}
	return Value{}, 0, fmt.Errorf("a message does not fit its definition: %w", failure)
}
