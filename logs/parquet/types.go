package parquet

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/big"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/xvizd/xvizd/logs/internal/cell"
)

// valueType reads a column's values from their bytes.
type valueType struct {
	physical format.Type
	// size is the bytes of a value, or 0 if each has its own. A truth value has one.
	size int
	// kind is Empty for text, which may yet hold numbers or times.
	kind cell.Kind
	unit string
	// number is nil for text. spell appends a value as a cell, and is nil if the type is not read.
	number func(raw []byte) float64
	spell  func(to, raw []byte) []byte
}

var physicalSizes = map[format.Type]int{format.Boolean: 1, format.Int32: 4, format.Int64: 8, format.Int96: 12, format.Float: 4, format.Double: 8}

func typeOf(e *format.SchemaElement, arrow arrowField) valueType {
	t := valueType{physical: e.Type.V, size: physicalSizes[e.Type.V], kind: cell.Number, unit: arrow.unit}
	if t.physical == format.FixedLenByteArray {
		if t.size = int(e.TypeLength.V); t.size <= 0 {
			return t
		}
	}
	logical := logicalType(e)
	_, isHalf := logical.(*format.Float16Type)
	decimal, isDecimal := logical.(*format.DecimalType)
	switch {
	case t.physical == format.Double:
		t.setFloat(64, func(raw []byte) float64 { return math.Float64frombits(binary.LittleEndian.Uint64(raw)) })
	case t.physical == format.Float:
		t.setFloat(32, func(raw []byte) float64 { return float64(math.Float32frombits(binary.LittleEndian.Uint32(raw))) })
	case isHalf && t.size == 2:
		t.setFloat(64, halfFloat)
	case t.physical == format.Boolean:
		t.setFloat(64, func(raw []byte) float64 { return float64(raw[0] & 1) })
	case t.physical == format.Int96:
		t.kind, t.spell = cell.Time, spellInt96
	case isDecimal && decimal.Scale >= 0 && decimal.Scale < 100:
		t.setDecimal(int(decimal.Scale))
	case t.physical == format.Int64 && arrow.isDuration:
		t.setDecimal(arrow.decimals)
		t.unit = "s"
	case t.physical == format.Int32 || t.physical == format.Int64:
		t.setWhole(logical)
	case t.physical == format.ByteArray:
		switch logical.(type) {
		case nil, *format.StringType, *format.EnumType, *format.JsonType:
			t.kind, t.spell = cell.Empty, func(to, raw []byte) []byte { return append(to, bytes.TrimSpace(raw)...) }
		}
	}
	return t
}

// logicalType also understands the converted types of older writers.
func logicalType(e *format.SchemaElement) format.LogicalTypeValue {
	if e.LogicalType.Value != nil || !e.ConvertedType.Valid {
		return e.LogicalType.Value
	}
	millis, micros := format.TimeUnit{Value: &format.MilliSeconds{}}, format.TimeUnit{Value: &format.MicroSeconds{}}
	return map[deprecated.ConvertedType]format.LogicalTypeValue{
		deprecated.Decimal:         &format.DecimalType{Scale: e.Scale.V},
		deprecated.Date:            &format.DateType{},
		deprecated.TimeMillis:      &format.TimeType{Unit: millis},
		deprecated.TimeMicros:      &format.TimeType{Unit: micros},
		deprecated.TimestampMillis: &format.TimestampType{IsAdjustedToUTC: true, Unit: millis},
		deprecated.TimestampMicros: &format.TimestampType{IsAdjustedToUTC: true, Unit: micros},
		deprecated.Uint32:          &format.IntType{},
		deprecated.Uint64:          &format.IntType{},
		deprecated.Bson:            &format.BsonType{},
	}[e.ConvertedType.V]
}

func (t *valueType) setFloat(bits int, number func(raw []byte) float64) {
	t.number, t.spell = number, func(to, raw []byte) []byte { return cell.AppendNumber(to, number(raw), bits) }
}

func halfFloat(raw []byte) float64 {
	bits := binary.LittleEndian.Uint16(raw)
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&31), float64(bits&1023)
	switch exponent {
	case 0:
		return sign * math.Ldexp(fraction, -24)
	case 31:
		return math.NaN()
	}
	return sign * math.Ldexp(1024+fraction, exponent-25)
}

func signed(raw []byte) int64 {
	if len(raw) == 4 {
		return int64(int32(binary.LittleEndian.Uint32(raw)))
	}
	return int64(binary.LittleEndian.Uint64(raw))
}

func unsigned(raw []byte) uint64 { return uint64(signed(raw)) & (math.MaxUint64 >> (64 - 8*len(raw))) }

const dateAndTime = "2006-01-02T15:04:05.000000000"

func (t *valueType) setWhole(logical format.LogicalTypeValue) {
	t.number = func(raw []byte) float64 { return float64(signed(raw)) }
	t.spell = func(to, raw []byte) []byte { return strconv.AppendInt(to, signed(raw), 10) }
	switch logical := logical.(type) {
	case *format.IntType:
		if !logical.IsSigned {
			t.number = func(raw []byte) float64 { return float64(unsigned(raw)) }
			t.spell = func(to, raw []byte) []byte { return strconv.AppendUint(to, unsigned(raw), 10) }
		}
	case *format.DateType:
		t.setTime(24*time.Hour, time.DateOnly)
	case *format.TimeType:
		t.setTime(tickOf(logical.Unit), "15:04:05.000000000")
	case *format.TimestampType:
		// One that is not adjusted was read off a wall clock, in the zone that the options give.
		if t.setTime(tickOf(logical.Unit), dateAndTime); logical.IsAdjustedToUTC {
			t.setTime(tickOf(logical.Unit), dateAndTime+"Z")
		}
	}
}

func tickOf(unit format.TimeUnit) time.Duration {
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return time.Millisecond
	case *format.MicroSeconds:
		return time.Microsecond
	}
	return time.Nanosecond
}

func (t *valueType) setTime(tick time.Duration, layout string) {
	t.kind, t.spell = cell.Time, func(to, raw []byte) []byte {
		ticks := signed(raw)
		// The least count is pandas's NaT.
		if most := math.MaxInt64 / int64(tick); ticks > most || ticks < -most {
			return to
		}
		return time.Unix(0, ticks*int64(tick)).UTC().AppendFormat(to, layout)
	}
}

// spellInt96 reads Spark's and Impala's timestamps: nanoseconds of the day, then the Julian day.
func spellInt96(to, raw []byte) []byte {
	const unixEpochDay, daySeconds = 2440588, 86400
	return time.Unix((signed(raw[8:])-unixEpochDay)*daySeconds, signed(raw[:8])).UTC().AppendFormat(to, dateAndTime)
}

func (t *valueType) setDecimal(scale int) {
	const longest = 32
	isBytes := t.physical == format.ByteArray || t.physical == format.FixedLenByteArray
	spell := func(to, raw []byte) []byte {
		switch {
		case !isBytes:
			to = strconv.AppendInt(to, signed(raw), 10)
		case len(raw) == 0 || len(raw) > longest:
			return to
		default:
			// These are big-endian, in two's complement.
			v := new(big.Int).SetBytes(raw)
			if raw[0] >= 0x80 {
				v.Sub(v, new(big.Int).Lsh(big.NewInt(1), uint(8*len(raw))))
			}
			to = v.Append(to, 10)
		}
		return strconv.AppendInt(append(to, 'e'), int64(-scale), 10)
	}
	t.spell, t.number = spell, func(raw []byte) float64 {
		v, err := strconv.ParseFloat(string(spell(nil, raw)), 64)
		if err != nil {
			return math.NaN()
		}
		return v
	}
}
