package push

import (
	"math"
	"slices"
	"strconv"

	"github.com/tidwall/gjson"
)

// members builds the inside of a JSON object.
type members []byte

func (m members) key(name string) members {
	if len(m) > 0 {
		m = append(m, ',')
	}
	return append(gjson.AppendJSONString(m, name), ':')
}

func (m members) text(name, value string) members { return gjson.AppendJSONString(m.key(name), value) }

// number writes what JSON lacks as Python does, which the server takes.
func (m members) number(name string, value float64) members {
	switch m = m.key(name); {
	case math.IsInf(value, 1):
		return append(m, "Infinity"...)
	case math.IsInf(value, -1):
		return append(m, "-Infinity"...)
	}
	return strconv.AppendFloat(m, value, 'g', -1, 64)
}

// sampleLine puts a line together. The time is JSON.
func sampleLine(at []byte, values, units members) []byte {
	if len(units) == 0 {
		return slices.Concat([]byte(`{"time":`), at, []byte(`,"values":{`), values, []byte("}}"))
	}
	return slices.Concat([]byte(`{"time":`), at, []byte(`,"units":{`), units, []byte(`},"values":{`), values, []byte("}}"))
}
