package parquet

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/scan"
	"github.com/xvizd/xvizd/logs/internal/table"
)

// leaf is a column of the file. A list makes several of the table's.
type leaf struct {
	valueType
	// An item's index goes between name and member, as in wheels[2].speed.
	name, member string
	// index is its place in a row group. definition and repetition are its greatest levels.
	index                  int
	definition, repetition uint64
	// unreadable says why it is left out.
	unreadable string
	// first and width are its columns in the table.
	first, width int
}

func (l *leaf) title() string { return table.Quote(l.name + l.member) }

func (l *leaf) label(item int) cell.Label {
	label := cell.ParseLabel(l.name)
	if l.repetition > 0 {
		label.Name += fmt.Sprintf("[%d]%s", item, l.member)
	}
	// This is pandas's name for an index that has none.
	if strings.HasPrefix(l.name, "__index_level_") {
		if label.Name = "Index"; l.kind == cell.Time || l.unit == "s" {
			label.Name = "Time"
		}
	}
	label.Unit = cmp.Or(l.unit, label.Unit)
	return label
}

// schemaWalk turns the tree of a schema, which is stored depth first, into its leaves.
type schemaWalk struct {
	rest   []format.SchemaElement
	arrow  map[string]arrowField
	leaves []*leaf
}

var errSchema = errors.New("the Parquet footer is damaged: its schema is not a tree")

func leavesOf(footer *format.FileMetaData) ([]*leaf, error) {
	if len(footer.Schema) == 0 {
		return nil, errSchema
	}
	w := &schemaWalk{rest: footer.Schema[1:], arrow: arrowFields(footer)}
	err := w.children(&footer.Schema[0], leaf{}, 0, 0)
	return w.leaves, err
}

// children walks those of a group. wrappers counts the levels to come that only make up a list, and have no names of the user's.
func (w *schemaWalk) children(group *format.SchemaElement, parent leaf, wrappers, depth int) error {
	for range group.NumChildren.V {
		if len(w.rest) == 0 || depth > mostDepth {
			return errSchema
		}
		e, l := &w.rest[0], parent
		w.rest = w.rest[1:]
		switch name := scan.Repair([]byte(e.Name)); {
		case wrappers > 0 && group.NumChildren.V == 1:
		case l.repetition > 0:
			l.member += "." + name
		case depth > 0:
			l.name += "." + name
		default:
			l.name = name
		}
		if e.RepetitionType.V != format.Required {
			l.definition++
		}
		if e.RepetitionType.V == format.Repeated {
			l.repetition++
		}
		if e.NumChildren.V <= 0 && e.Type.Valid {
			w.add(l, e)
			continue
		}
		below := 0
		switch _, isList := e.LogicalType.Value.(*format.ListType); {
		case isList || isConverted(e, deprecated.List):
			below = 2
		case isConverted(e, deprecated.Map) || isConverted(e, deprecated.MapKeyValue):
			l.unreadable = "it is part of a map"
		case group.NumChildren.V == 1:
			below = wrappers - 1
		}
		if err := w.children(e, l, below, depth+1); err != nil {
			return err
		}
	}
	return nil
}

func isConverted(e *format.SchemaElement, to deprecated.ConvertedType) bool {
	return e.ConvertedType.Valid && e.ConvertedType.V == to
}

func (w *schemaWalk) add(l leaf, e *format.SchemaElement) {
	l.index, l.valueType = len(w.leaves), typeOf(e, w.arrow[l.name])
	if l.repetition > 1 {
		l.unreadable = "it holds lists of lists"
	} else if l.spell == nil {
		l.unreadable = "it holds neither numbers, times nor text"
	}
	w.leaves = append(w.leaves, &l)
}
