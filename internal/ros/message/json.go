package message

import (
	"errors"
	"math"
	"strings"

	"github.com/tidwall/gjson"
)

// nonFinite is what Python writes for numbers that JSON lacks. Only a message that is not valid as it stands is mended.
var nonFinite = strings.NewReplacer("-Infinity", "-1e999", "Infinity", "1e999", "NaN", "null")

func decodeJSON(data []byte, into *Tree) error {
	text := string(data)
	if nesting(text) > deepest {
		return errTooDeep
	}
	if !gjson.Valid(text) {
		if text = nonFinite.Replace(text); !gjson.Valid(text) {
			return errors.New("it is not JSON")
		}
	}
	if into.addJSON("", gjson.Parse(text)); len(into.nodes) > mostNodes {
		return errTooMany
	}
	return nil
}

// nesting returns the depth of the deepest bracket, which the parser does not bound.
func nesting(text string) (most int) {
	depth, quoted := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '[' || c == '{':
			depth++
			most = max(most, depth)
		case c == ']' || c == '}':
			depth--
		}
	}
	return most
}

func (t *Tree) addJSON(name string, value gjson.Result) {
	switch value.Type {
	case gjson.Null:
		t.addNumber(name, Missing, math.NaN())
	case gjson.Number:
		t.addNumber(name, Float64, value.Num)
	case gjson.String:
		t.addBytes(name, Text, Missing, 0, []byte(value.Str))
	case gjson.True, gjson.False:
		t.addBool(name, value.Type == gjson.True)
	default:
		kind, length := Struct, 0
		if value.IsArray() {
			kind = List
		}
		index := t.open(name, kind, 0)
		value.ForEach(func(key, item gjson.Result) bool {
			if length++; kind == List && t.drops(length) {
				t.nodes = t.nodes[:index+1]
				return false
			}
			t.addJSON(key.Str, item)
			return len(t.nodes) <= mostNodes
		})
		t.nodes[index].number = float64(length)
		t.close(index)
	}
}
