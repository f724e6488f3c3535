package block

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/xvizd/xvizd/rta"
)

func exampleColumns() (columns []rta.Column) {
	for i, times := range [][]int64{{5}, {1, 2, 3, 4, 9, 10}, {math.MinInt64, 0, math.MaxInt64}, {math.MinInt64, math.MaxInt64}, make([]int64, 300)} {
		c := rta.Column{Channel: uint32(i) << 29, Type: sampleTypes[i]}
		for k, t := range times {
			if len(times) > 100 {
				t = int64(k)
			}
			c.Append(t, float64(k%3))
		}
		columns = append(columns, c)
	}
	return columns
}

func TestColumnsSurviveAndEveryChangedByteIsNoticed(t *testing.T) {
	for _, want := range exampleColumns() {
		block := new(Packer).Pack(AppendColumn(nil, want), nil)
		payload, err := Unpack(block)
		if err != nil {
			t.Fatal(err)
		}
		if got, rest, err := new(Decoder).Column(payload); err != nil || len(rest) > 0 || !reflect.DeepEqual(got, want) {
			t.Errorf("got %v and %v, want %v", got, err, want)
		}
		for i := range block {
			damaged := slices.Clone(block)
			damaged[i] ^= 1
			if _, err := Unpack(damaged); err == nil {
				t.Errorf("a change to byte %d of %d went unnoticed", i, len(block))
			}
		}
	}
}

// FuzzBlock mends the checksum, so as to reach what lies behind it.
func FuzzBlock(f *testing.F) {
	for _, c := range exampleColumns() {
		f.Add(new(Packer).Pack(AppendColumn(nil, c), nil)[4:])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		payload, err := Unpack(append(binary.LittleEndian.AppendUint32(nil, crc32.Checksum(data, castagnoli)), data...))
		if err != nil {
			payload = data[min(len(data), headerBytes-4):]
		}
		c, _, err := new(Decoder).Column(payload)
		if err != nil {
			return
		}
		if c.Sorted().Len() != c.Len() || !slices.IsSorted(c.Times) || len(c.Data) != c.Len()*c.Type.Width() {
			t.Fatalf("read the unsound column %v", c)
		}
		again, _, err := new(Decoder).Column(AppendColumn(nil, c))
		if err != nil || !slices.Equal(again.Times, c.Times) || !bytes.Equal(again.Data, c.Data) {
			t.Fatalf("%v came back as %v and %v", c, again, err)
		}
	})
}
