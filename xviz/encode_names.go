package xviz

import (
	"slices"
	"sync"
)

// manyStreams is the least for which a list of names is worth remembering.
const manyStreams = 32

// nameList is a list of streams with its JSON.
type nameList struct {
	names       []string
	encoded     []byte
	pointerLike bool
}

var nameLists = sync.Pool{New: func() any { return new(nameList) }}

// streamNames spares most frames of telemetry the encoding of the names that the last one had.
func (e *encoder) streamNames(names []string) {
	if len(names) < manyStreams {
		e.strings(names)
		return
	}
	last := nameLists.Get().(*nameList)
	defer nameLists.Put(last)
	if !slices.Equal(last.names, names) {
		fresh := encoder{buf: last.encoded[:0]}
		fresh.strings(names)
		*last = nameList{append(last.names[:0], names...), fresh.buf, looksLikePointer(fresh.buf)}
	}
	e.buf = append(e.buf, last.encoded...)
	e.pointerLike = e.pointerLike || e.arrays != nil && last.pointerLike
}
