package parquet

import (
	"cmp"
	"encoding/base64"
	"strings"

	"github.com/parquet-go/parquet-go/format"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/scan"
)

// arrowSchemaKey is where pyarrow, pandas and Polars keep what Parquet's own schema cannot say.
const arrowSchemaKey = "ARROW:schema"

// arrowField is what Arrow's schema adds to a column.
type arrowField struct {
	unit string
	// A duration is stored as a plain count, with decimals as the number of places in a second.
	isDuration bool
	decimals   int
}

// The slots of the tables in Arrow's Message.fbs and Schema.fbs.
const (
	messageHeader                                   = 2
	schemaFields                                    = 1
	fieldName, fieldTypeTag, fieldType, fieldLabels = 0, 2, 3, 6
	labelKey, labelValue                            = 0, 1
	durationUnit                                    = 0

	durationTag = 18
)

// arrowFields returns the top fields by name. A schema that is damaged adds nothing.
func arrowFields(footer *format.FileMetaData) map[string]arrowField {
	const mostLabels = 32
	fields := map[string]arrowField{}
	for _, pair := range footer.KeyValueMetadata {
		if pair.Key != arrowSchemaKey {
			continue
		}
		data, _ := base64.StdEncoding.DecodeString(pair.Value)
		// A mark and a length come before the message.
		const prefix = 8
		message := flat{data, prefix}.follow()
		for _, f := range message.slot(messageHeader).follow().slot(schemaFields).follow().tables(len(footer.Schema)) {
			var field arrowField
			if field.isDuration = f.slot(fieldTypeTag).number(1) == durationTag; field.isDuration {
				// The units are s, ms, µs and ns, and the default is ms.
				if field.decimals = 3; f.slot(fieldType).follow().slot(durationUnit).data != nil {
					field.decimals = 3 * (f.slot(fieldType).follow().slot(durationUnit).number(2) & 3)
				}
			}
			for _, label := range f.slot(fieldLabels).follow().tables(mostLabels) {
				if key := strings.ToLower(label.slot(labelKey).text()); key == "unit" || key == "units" {
					field.unit = cmp.Or(field.unit, cell.CleanUnit(label.slot(labelValue).text()))
				}
			}
			fields[f.slot(fieldName).text()] = field
		}
	}
	return fields
}

// flat is a place in a FlatBuffer. Its zero value is an absent one, in which everything is absent.
type flat struct {
	data []byte
	at   int
}

func (f flat) plus(offset int) flat {
	if f.at += offset; f.at < 0 || f.at > len(f.data) {
		return flat{}
	}
	return f
}

func (f flat) number(size int) int {
	return int(int32((&input{data: f.plus(0).data[f.plus(0).at:]}).fixed(size)))
}

func (f flat) follow() flat { return f.plus(f.number(4)) }

func (f flat) slot(n int) flat {
	slots := f.plus(-f.number(4))
	if entry := 4 + 2*n; entry < slots.number(2) && slots.plus(entry).number(2) != 0 {
		return f.plus(slots.plus(entry).number(2))
	}
	return flat{}
}

func (f flat) tables(most int) (all []flat) {
	for i := range min(f.number(4), most) {
		all = append(all, f.plus(4+4*i).follow())
	}
	return all
}

func (f flat) text() string {
	const longest = 1 << 10
	f = f.follow()
	start := f.plus(4)
	return scan.Repair((&input{data: start.data[start.at:]}).take(uint64(min(f.number(4), longest))))
}
