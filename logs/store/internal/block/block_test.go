package block

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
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
	odd := rta.Column{Type: rta.F64}
	for k := range 200 {
		v, special := map[int]float64{7: math.Copysign(0, -1), 8: math.NaN(), 9: math.NaN(), 50: math.Pi, 51: -1e300}[k]
		if !special {
			v = float64(k/2*37%101-50) / 100
		}
		odd.Append(int64(k*(1+k/100)), v)
	}
	return append(columns, odd)
}

func TestDecimalsAreSmallAndExact(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for places := range 9 {
		c, n := rta.Column{Type: rta.F64}, random.Int64N(1e9)-5e8
		for k := range 1000 {
			n += random.Int64N(2001) - 1000
			v, _ := strconv.ParseFloat(fmt.Sprintf("%de-%d", n, places), 64)
			c.Append(int64(k), v)
		}
		block := new(Packer).Column(c, &History{})
		payload, err := Unpack(block)
		if err != nil || !bytes.HasSuffix(payload, c.Data) || len(block) > 2100 {
			t.Errorf("%d places: the block has %d bytes, and the error is %v", places, len(block), err)
		}
	}
}

func TestColumnsSurviveAndEveryChangedByteIsNoticed(t *testing.T) {
	for _, want := range exampleColumns() {
		block := new(Packer).Column(want, &History{})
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
		f.Add(new(Packer).Column(c, &History{})[4:])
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
		if payload, err = Unpack(new(Packer).Column(c, &History{})); err != nil {
			t.Fatal(err)
		}
		again, _, err := new(Decoder).Column(payload)
		if err != nil || !slices.Equal(again.Times, c.Times) || !bytes.Equal(again.Data, c.Data) {
			t.Fatalf("%v came back as %v and %v", c, again, err)
		}
	})
}
