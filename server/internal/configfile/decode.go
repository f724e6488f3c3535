package configfile

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"go.yaml.in/yaml/v3"
)

// Real configuration is far inside these; an alias that holds itself is not.
const maxVisits, maxDepth = 1 << 20, 32

// Decode fills the struct that target points to. Beyond YAML's own forms, a lone
// value stands for a list of one, and a key that ends in bytes takes units such as MiB.
func (f *File) Decode(target any) error {
	if f.root == nil {
		return nil
	}
	if f.root.Kind != yaml.MappingNode {
		return fmt.Errorf("%s:%d: want keys and values, such as \"port: 3000\"", f.name, f.root.Line)
	}
	if err := f.check(f.root, reflect.TypeOf(target).Elem(), "", 0); err != nil {
		return f.Locate(err)
	}
	if err := f.root.Decode(target); err != nil {
		return f.syntaxError(err)
	}
	return nil
}

// check holds a node to a type, and puts it in the form that the YAML library takes.
func (f *File) check(node *yaml.Node, t reflect.Type, key string, depth int) error {
	if f.visits++; f.visits > maxVisits || depth > maxDepth {
		return &Error{key, errors.New("too much nesting, or an alias that holds itself")}
	}
	if node.Kind == yaml.AliasNode {
		*node = *node.Alias
	}
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	switch kind := t.Kind(); {
	case node.ShortTag() == "!!null":
		if kind == reflect.Slice { // So that "read:" with nothing after it grants nothing.
			*node = yaml.Node{Kind: yaml.SequenceNode, Line: node.Line}
		}
		return nil
	case reflect.PointerTo(t).Implements(reflect.TypeFor[yaml.Unmarshaler]()):
		if err := node.Decode(reflect.New(t).Interface()); err != nil {
			return &Error{key, err}
		}
		return nil
	case node.Kind == yaml.MappingNode && (kind == reflect.Struct || kind == reflect.Map || kind == reflect.Interface):
		return f.checkMembers(node, t, key, depth)
	case kind == reflect.Slice:
		if node.Kind != yaml.SequenceNode {
			*node = yaml.Node{Kind: yaml.SequenceNode, Line: node.Line, Content: []*yaml.Node{new(*node)}}
		}
		for i, item := range node.Content {
			itemKey := fmt.Sprintf("%s[%d]", key, i)
			f.lines[itemKey] = item.Line
			if err := f.check(item, t.Elem(), itemKey, depth+1); err != nil {
				return err
			}
		}
		return nil
	}
	return checkValue(node, t, key)
}

func (f *File) checkMembers(node *yaml.Node, t reflect.Type, key string, depth int) error {
	seen := map[string]int{}
	for pair := range slices.Chunk(node.Content, 2) {
		name, value := pair[0], pair[1]
		if name.ShortTag() == "!!merge" {
			merged := t
			if value.Kind == yaml.SequenceNode {
				merged = reflect.SliceOf(t)
			}
			if err := f.check(value, merged, key, depth+1); err != nil {
				return err
			}
			continue
		}
		memberKey := strings.TrimPrefix(key+"."+name.Value, ".")
		f.lines[memberKey] = name.Line
		if first, twice := seen[name.Value]; twice {
			return &Error{memberKey, fmt.Errorf("already set on line %d", first)}
		}
		seen[name.Value] = name.Line
		member, err := memberType(t, name.Value)
		if err != nil {
			return &Error{memberKey, err}
		}
		if err := f.check(value, member, memberKey, depth+1); err != nil {
			return err
		}
	}
	return nil
}

func memberType(t reflect.Type, name string) (reflect.Type, error) {
	switch t.Kind() {
	case reflect.Interface:
		return t, nil
	case reflect.Map:
		return t.Elem(), nil
	}
	fields := fieldTypes(t)
	if member, ok := fields[name]; ok {
		return member, nil
	}
	return nil, fmt.Errorf("no such key; there are %s", strings.Join(slices.Sorted(maps.Keys(fields)), ", "))
}

func fieldTypes(t reflect.Type) map[string]reflect.Type {
	fields := map[string]reflect.Type{}
	for field := range t.Fields() {
		switch name, flags, _ := strings.Cut(field.Tag.Get("yaml"), ","); {
		case flags == "inline" && field.Type.Kind() == reflect.Struct:
			maps.Copy(fields, fieldTypes(field.Type))
		case name == "-" || !field.IsExported():
		case name == "":
			fields[strings.ToLower(field.Name)] = field.Type
		default:
			fields[name] = field.Type
		}
	}
	return fields
}

func checkValue(node *yaml.Node, t reflect.Type, key string) error {
	wanted, fits := "a value of another type", true
	switch value := reflect.Zero(t); {
	case t == reflect.TypeFor[time.Duration]():
		wanted = "a duration such as 500ms, 30s, 2h or 7d"
		if days, err := strconv.ParseFloat(strings.TrimSuffix(node.Value, "d"), 64); err == nil &&
			(days == 0 || strings.HasSuffix(node.Value, "d")) {
			node.SetString(strconv.FormatFloat(24*days, 'f', -1, 64) + "h")
		}
	case value.CanInt() && strings.HasSuffix(key, "bytes"):
		wanted = "a size such as 65536, 500 kB or 64 MiB"
		size, err := humanize.ParseBytes(node.Value)
		// The library drops commas, and so would read 1,5 GB as 15.
		if err == nil && size <= math.MaxInt64 && !strings.Contains(node.Value, ",") {
			node.Tag, node.Style, node.Value = "!!int", 0, strconv.FormatUint(size, 10)
		}
	case value.CanInt() || value.CanUint():
		wanted, fits = "a whole number", node.ShortTag() != "!!float" // The library would round it.
	case value.CanFloat():
		wanted = "a number"
	case t.Kind() == reflect.Bool:
		wanted = "true or false"
	case t.Kind() == reflect.String:
		wanted = "text"
	case t.Kind() == reflect.Struct || t.Kind() == reflect.Map:
		// The value is not shown: it may be a secret in the wrong place.
		return &Error{key, errors.New("want keys and values under it")}
	}
	if fits && node.Decode(reflect.New(t).Interface()) == nil {
		return nil
	}
	if node.Kind != yaml.ScalarNode {
		return &Error{key, fmt.Errorf("want %s, not a list or more keys", wanted)}
	}
	return &Error{key, fmt.Errorf("want %s, got %.40q", wanted, node.Value)}
}
