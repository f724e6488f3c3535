package message

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// shape is the definition of a value in ROS 1 or CDR.
type shape struct {
	kind Kind
	// A list has items, and a length unless it is a sequence.
	item   *shape
	length int
	fields []field
	// names are an enum's.
	names map[int][]byte
	// extensibility is final, appendable, mutable, or empty where the definition does not say.
	extensibility string
	// A union's first field says which of the others follows.
	isUnion bool
}

type field struct {
	name string
	*shape
	id       uint32
	optional bool
	// cases select a union's field. The default one has none.
	cases []int
}

const sequence = -1

var msgPrimitives = map[string]Kind{
	"bool": Bool, "byte": Uint8, "char": Uint8, "int8": Int8, "uint8": Uint8, "int16": Int16, "uint16": Uint16, "int32": Int32, "uint32": Uint32,
	"int64": Int64, "uint64": Uint64, "float32": Float32, "float64": Float64, "string": Text, "wstring": wideText,
}

var (
	sectionBreak = regexp.MustCompile(`(?m)^={3,}\s*$`)
	// fieldLine matches a type, a bound, brackets, a name and the sign of a constant.
	fieldLine = regexp.MustCompile(`^([\w/]+)(?:<=\d+)?\s*(\[\s*(?:<=)?\s*\d*\s*\])?\s*\b(\w+)\s*(=)?`)
)

// msgLibrary holds .msg definitions by "pkg/Type", and makes their shapes.
type msgLibrary struct {
	texts  map[string]string
	shapes map[string]*shape
	ros1   bool
}

// parseMsg parses a definition that is followed by those that it uses.
func parseMsg(name, text string, ros1 bool) (*shape, error) {
	name = TypeName(name)
	l := &msgLibrary{map[string]string{}, map[string]*shape{}, ros1}
	for i, section := range sectionBreak.Split(text, -1) {
		heading, rest, _ := strings.Cut(strings.TrimSpace(section), "\n")
		if own, titled := strings.CutPrefix(heading, "MSG:"); titled {
			l.texts[TypeName(strings.TrimSpace(own))] = rest
		} else if i == 0 {
			l.texts[name] = section
		}
	}
	return l.shape(name, 0)
}

func (l *msgLibrary) shape(name string, depth int) (*shape, error) {
	if known := l.shapes[name]; known != nil {
		return known, nil
	}
	text, defined := l.texts[name]
	if !defined && !l.ros1 {
		// Some writers leave out the definitions that everyone has.
		text, defined = standardTexts()[name]
	}
	if !defined {
		return nil, fmt.Errorf("it lacks the type %s", name)
	} else if depth > deepest {
		return nil, errTooDeep
	}
	s := &shape{kind: Struct}
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		match := fieldLine.FindStringSubmatch(line)
		if match == nil {
			return nil, fmt.Errorf("the line %.60q is no field", line)
		} else if match[4] != "" {
			continue
		}
		of, err := l.fieldShape(match[1], name, depth)
		if err != nil {
			return nil, err
		}
		if brackets := match[2]; brackets != "" {
			length, err := strconv.ParseUint(strings.Trim(brackets, "[] \t"), 10, 31)
			if of = (&shape{kind: List, item: of, length: int(length)}); err != nil {
				of.length = sequence
			}
		}
		s.fields = append(s.fields, field{name: match[3], shape: of, id: uint32(len(s.fields))})
	}
	l.shapes[name] = s
	return s, nil
}

func (l *msgLibrary) fieldShape(name, within string, depth int) (*shape, error) {
	timeOf := func(seconds, nanos Kind) *shape {
		return &shape{kind: Struct, fields: []field{{name: "sec", shape: &shape{kind: seconds}}, {name: "nanosec", shape: &shape{kind: nanos}, id: 1}}}
	}
	switch kind := msgPrimitives[name]; {
	case name == "byte" && l.ros1:
		return &shape{kind: Int8}, nil
	case kind != Missing:
		return &shape{kind: kind}, nil
	case name == "time":
		return timeOf(Uint32, Uint32), nil
	case name == "duration":
		return timeOf(Int32, Int32), nil
	case strings.Contains(name, "/"):
		return l.shape(TypeName(name), depth+1)
	}
	pkg, _, _ := strings.Cut(within, "/")
	candidates := []string{pkg + "/" + name, name}
	if name == "Header" {
		candidates = append(candidates, "roslib/Header", "std_msgs/Header")
		if l.ros1 {
			candidates = append([]string{"std_msgs/Header"}, candidates...)
		}
	}
	for _, candidate := range candidates {
		if _, defined := l.texts[candidate]; defined {
			return l.shape(candidate, depth+1)
		}
	}
	if name == "Header" {
		return l.shape("std_msgs/Header", depth+1)
	}
	return l.shape(candidates[0], depth+1)
}
