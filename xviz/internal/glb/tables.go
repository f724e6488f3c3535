package glb

import (
	"bytes"
	"errors"
	"fmt"
	"math"

	"github.com/xvizd/xvizd/xviz/internal/jsonio"
)

// Tables finds the arrays of one file. It reads the tables on first use, which
// a message without arrays never makes.
type Tables struct {
	text, bin []byte
	loaded    bool
	err       error
	views     []view
	accessors []accessor
	images    []accessor
}

type view struct{ offset, length, stride int32 }

type accessor struct {
	view, offset, count, componentType, components int32
}

// NewTables returns the tables of the file with the given chunks.
func NewTables(text, bin []byte) *Tables { return &Tables{text: text, bin: bin} }

// ParsePointer reads "#/accessors/1", "#/images/1" or the legacy "$$$1".
func ParsePointer(text []byte) (index int, isImage, ok bool) {
	digits, ok := bytes.CutPrefix(text, []byte("#/accessors/"))
	if !ok {
		digits, isImage = bytes.CutPrefix(text, []byte("#/images/"))
	}
	if !ok && !isImage {
		if digits, ok = bytes.CutPrefix(text, []byte("$$$")); !ok {
			return 0, false, false
		}
	}
	for _, c := range digits {
		if c-'0' > 9 {
			return 0, false, false
		}
		index = index*10 + int(c-'0')
	}
	return index, isImage, len(digits) > 0 && len(digits) <= 9
}

// Resolve returns the array that a pointer names.
func (t *Tables) Resolve(pointer []byte) (Array, error) {
	index, isImage, ok := ParsePointer(pointer)
	if !ok {
		return Array{}, errors.New("want a list or a pointer to an accessor, got a string")
	}
	array, err := t.array(index, isImage)
	if err != nil {
		return Array{}, fmt.Errorf("%s: %w", pointer, err)
	}
	return array, nil
}

func (t *Tables) array(index int, isImage bool) (Array, error) {
	if !t.has(index, isImage) && !t.loaded {
		t.load(index, isImage)
	}
	switch {
	case t.err != nil:
		return Array{}, t.err
	case !t.has(index, isImage):
		return Array{}, errors.New("the GLB has no such entry")
	}
	a := t.table(isImage)[index]
	if int(a.view) >= len(t.views) || a.view < 0 {
		return Array{}, errors.New("its buffer view does not exist")
	}
	v := t.views[a.view]
	end := int64(v.offset) + int64(v.length)
	if end > int64(len(t.bin)) {
		return Array{}, fmt.Errorf("its buffer view ends at byte %d of %d", end, len(t.bin))
	}
	data := t.bin[v.offset:end:end]
	if isImage {
		return Array{ComponentType: Uint8, Data: data, IsImage: true}, nil
	}
	data, err := a.extract(data, int64(v.stride))
	return Array{ComponentType: int(a.componentType), Data: data}, err
}

func (t *Tables) table(images bool) []accessor {
	if images {
		return t.images
	}
	return t.accessors
}

func (t *Tables) has(index int, isImage bool) bool { return index < len(t.table(isImage)) }

// extract returns the accessor's part of a view.
func (a accessor) extract(data []byte, stride int64) ([]byte, error) {
	element := int64(componentBytes(int(a.componentType))) * int64(a.components)
	if element == 0 {
		return nil, errors.New("its type or componentType is unknown")
	}
	if int(a.offset) > len(data) {
		return nil, errors.New("it starts past the end of its buffer view")
	}
	data = data[a.offset:]
	count, available := int64(a.count), int64(len(data))
	stride = max(stride, element)
	switch {
	case count == 0:
		return nil, nil
	case a.componentType == Uint8 && stride == 3 && available%4 == 0 && count == (available+1)/3:
		// The JS writer labels flat RGBA as VEC3, and rounds the count.
		return data, nil
	case (count-1)*stride+element > available:
		return nil, fmt.Errorf("its %d elements overrun its buffer view of %d bytes", count, available)
	case stride == element:
		return data[: count*element : count*element], nil
	}
	packed := make([]byte, 0, count*element)
	for i := range count {
		packed = append(packed, data[i*stride:][:element]...)
	}
	return packed, nil
}

// load reads the tables. Writers put them before the message, so it does not
// look beyond that unless the wanted entry is still missing.
func (t *Tables) load(index int, isImage bool) {
	r := jsonio.NewReader(t.text)
	t.views, t.accessors, t.images = nil, nil, nil
	early := false
	r.Object(func(key []byte) {
		switch string(key) {
		case "bufferViews":
			t.views = readTable(&r, readView)
		case "accessors":
			t.accessors = readTable(&r, readAccessor)
		case "images":
			t.images = readTable(&r, readAccessor)
		case "xviz", "extensions":
			if early = t.views != nil && t.has(index, isImage); early {
				r.Fail("enough")
			}
			fallthrough
		default:
			r.Skip()
		}
	})
	if !early {
		t.loaded, t.err = true, r.Err()
	}
}

func readTable[T any](r *jsonio.Reader, read func(*jsonio.Reader) T) (table []T) {
	r.Array(func() { table = append(table, read(r)) })
	return table
}

func readView(r *jsonio.Reader) (v view) {
	r.Object(func(key []byte) {
		switch string(key) {
		case "byteOffset":
			v.offset = readSize(r)
		case "byteLength":
			v.length = readSize(r)
		case "byteStride":
			v.stride = readSize(r)
		default:
			r.Skip()
		}
	})
	return v
}

func readAccessor(r *jsonio.Reader) accessor {
	a := accessor{view: -1}
	r.Object(func(key []byte) {
		switch string(key) {
		case "bufferView":
			a.view = readSize(r)
		case "byteOffset":
			a.offset = readSize(r)
		case "count":
			a.count = readSize(r)
		case "componentType":
			a.componentType = readSize(r)
		case "type":
			a.components = componentsOf(r.Bytes())
		default:
			r.Skip()
		}
	})
	return a
}

func componentsOf(accessorType []byte) int32 {
	switch string(accessorType) {
	case "SCALAR":
		return 1
	case "VEC2":
		return 2
	case "VEC3":
		return 3
	case "VEC4", "MAT2":
		return 4
	case "MAT3":
		return 9
	case "MAT4":
		return 16
	}
	return 0
}

func readSize(r *jsonio.Reader) int32 {
	size := r.Float()
	if size >= 0 && size <= math.MaxInt32 {
		return int32(math.Round(size))
	}
	r.Fail("%g is out of range", size)
	return 0
}
