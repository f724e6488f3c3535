package wire

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/pierrec/lz4/v4"
	"google.golang.org/protobuf/proto"

	"github.com/xvizd/xvizd/rta/internal/rtapb"
)

func chunkOf(h *rtapb.ChunkTransferHeader, payload []byte) []byte {
	h.PackedLength = int32(len(payload))
	header := marshal(h)
	return slices.Concat(binary.LittleEndian.AppendUint32(nil, uint32(len(header))), header, payload)
}

func compressed(b []byte) []byte {
	block, err := appendBlock(nil, b)
	if err != nil {
		panic(err)
	}
	return block
}

func allocatedBy(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestABadChunkIsPassedOver(t *testing.T) {
	good, bomb := unhex(exampleChunk), compressed(make([]byte, 8*testLimit))
	for name, test := range map[string]struct {
		chunk []byte
		want  Fault
	}{
		"huge":         {chunkOf(&rtapb.ChunkTransferHeader{UnpackedLength: math.MaxInt32}, bomb), Oversized},
		"huge packed":  {chunkOf(&rtapb.ChunkTransferHeader{UnpackedLength: 1}, make([]byte, 2*testLimit)), Oversized},
		"understated":  {chunkOf(&rtapb.ChunkTransferHeader{UnpackedLength: 10}, bomb), WrongLength},
		"overstated":   {chunkOf(&rtapb.ChunkTransferHeader{UnpackedLength: testLimit}, compressed([]byte("x"))), WrongLength},
		"negative":     {chunkOf(&rtapb.ChunkTransferHeader{UnpackedLength: -1}, compressed([]byte("x"))), WrongLength},
		"not LZ4":      {chunkOf(&rtapb.ChunkTransferHeader{UnpackedLength: testLimit}, []byte("\x10a\xff\xff")), Corrupt},
		"not protobuf": {chunkOf(&rtapb.ChunkTransferHeader{UnpackedLength: 2}, compressed([]byte{0x0a, 0x7f})), Corrupt},
	} {
		later := chunkOf(&rtapb.ChunkTransferHeader{CompressionDelta: -1, UnpackedLength: 50}, bytes.Replace(unhex(exampleList), unhex("007690"), unhex("017690"), 1))
		response := bytes.NewReader(slices.Concat(good, test.chunk, later))
		var got collected
		if used := allocatedBy(func() { got = collect(ReadChunks(response, KindTimestamped, testLimit), exampleChannels) }); used > testLimit/4 {
			t.Errorf("%s: %d bytes were allocated", name, used)
		}
		if got.err != nil || !slices.Equal(got.faults, []Fault{test.want}) || len(got.columns) != 1 || got.columns[0].Len() != 6 {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

func TestBrokenFramingEndsTheResponse(t *testing.T) {
	good := unhex(exampleChunk)
	for cut := 1; cut < len(good); cut++ {
		if got := collect(ReadChunks(bytes.NewReader(good[:cut]), KindTimestamped, testLimit), exampleChannels); !errors.Is(got.err, io.ErrUnexpectedEOF) {
			t.Errorf("cut at %d: %+v", cut, got)
		}
	}
	for _, response := range [][]byte{[]byte("<html>"), unhex("ffffffff"), unhex("01000000 ff"), unhex("0b000000 30ffffffffffffffffff01")} {
		if got := collect(ReadChunks(bytes.NewReader(response), KindTimestamped, testLimit), exampleChannels); !errors.Is(got.err, ErrBrokenFraming) {
			t.Errorf("%x: %+v", response, got)
		}
	}
}

func TestABadItemKeepsNothing(t *testing.T) {
	eight, sixteen := make([]byte, 8), make([]byte, 16)
	for name, test := range map[string]struct {
		kind    Kind
		message proto.Message
		want    Fault
	}{
		"unknown":        {KindTimestamped, &rtapb.TimestampedData{ChannelId: 9, TimestampDeltas: []int64{0}, Buffer: eight}, UnknownChannel},
		"many deltas":    {KindTimestamped, &rtapb.TimestampedData{ChannelId: 16, TimestampDeltas: make([]int64, testLimit), Buffer: eight}, WrongLength},
		"no scale":       {KindTimestamped, &rtapb.TimestampedData{ChannelId: 16, TimestampDeltas: []int64{0, 1}, Buffer: sixteen}, Corrupt},
		"overflow":       {KindTimestamped, &rtapb.TimestampedData{ChannelId: 16, TimestampDeltasScale: 1 << 40, TimestampDeltas: []int64{0, 1 << 40}, Buffer: sixteen}, Corrupt},
		"huge count":     {KindPeriodic, &rtapb.PeriodicData{ChannelId: 16, Interval: 1, Samples: math.MaxInt32, Buffer: eight}, WrongLength},
		"negative count": {KindPeriodic, &rtapb.PeriodicData{ChannelId: 16, Interval: 1, Samples: -1, Buffer: eight}, WrongLength},
		"no interval":    {KindPeriodic, &rtapb.PeriodicData{ChannelId: 16, Samples: 2, Buffer: sixteen}, Corrupt},
		"past the end":   {KindPeriodic, &rtapb.PeriodicData{ChannelId: 16, StartTimestamp: math.MaxInt64, Interval: 1, Samples: 2, Buffer: sixteen}, Corrupt},
		"short row":      {KindRow, &rtapb.RowData{ChannelIds: []uint32{16, 17}, Buffer: eight}, WrongLength},
		"unknown in row": {KindRow, &rtapb.RowData{ChannelIds: []uint32{16, 9}, Buffer: sixteen}, UnknownChannel},
		"endless row":    {KindRow, &rtapb.RowData{ChannelIds: slices.Repeat([]uint32{17}, 1<<16), Buffer: make([]byte, 2<<16)}, Oversized},
	} {
		var c Collector
		var err error
		item := Item{test.kind, marshal(test.message)}
		if used := allocatedBy(func() { err = c.Add(item, exampleChannels) }); used > 64<<10 {
			t.Errorf("%s: %d bytes were allocated", name, used)
		}
		if bad, ok := errors.AsType[*RecordError](err); !ok || bad.Fault != test.want {
			t.Errorf("%s: got %v, want %s", name, err, test.want)
		}
		if columns, _ := c.Take(); len(columns) > 0 {
			t.Errorf("%s: kept %+v", name, columns)
		}
	}
}

func framings(burst []byte) map[string][]byte {
	var frame bytes.Buffer
	w := lz4.NewWriter(&frame)
	_, err := w.Write(burst)
	if err := errors.Join(err, w.Close()); err != nil {
		panic(err)
	}
	return map[string][]byte{
		"bare":     compressed(burst),
		"prefixed": append(binary.LittleEndian.AppendUint32(nil, uint32(len(burst))), compressed(burst)...),
		"frame":    frame.Bytes(),
	}
}

var exampleBurst = unhex("0a02 4a00" + "0a32 2230" + exampleList[len("0a30"):]) // an unknown kind, then samples

func TestBurstsAreReadInAnyFraming(t *testing.T) {
	for name, message := range framings(exampleBurst) {
		if got := collect(NewBurstReader(testLimit).Items(message), exampleChannels); len(got.faults) > 0 || len(got.columns) != 1 || got.columns[0].Len() != 3 {
			t.Errorf("%s: got %+v", name, got)
		}
	}
	for name, message := range framings(make([]byte, testLimit+1)) {
		if got := collect(NewBurstReader(testLimit).Items(message), exampleChannels); len(got.faults) != 1 || name != "prefixed" && got.faults[0] != Oversized {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

func checkColumns(t *testing.T, got collected) {
	for _, c := range got.columns {
		if c.Len() == 0 || len(c.Data) != c.Len()*c.Type.Width() || c.Sorted().Len() != c.Len() || !slices.IsSorted(c.Times) {
			t.Errorf("malformed column %+v", c)
		}
	}
}

func FuzzReadChunks(f *testing.F) {
	f.Add(unhex(exampleChunk), byte(0))
	f.Add(chunkOf(&rtapb.ChunkTransferHeader{}, unhex(exampleList)), byte(1))
	f.Add(chunkOf(&rtapb.ChunkTransferHeader{}, unhex("0a0a 0a021111 1a0401000200")), byte(2))
	f.Fuzz(func(t *testing.T, response []byte, kind byte) {
		checkColumns(t, collect(ReadChunks(bytes.NewReader(response), KindTimestamped+Kind(kind%4), testLimit), exampleChannels))
	})
}

func FuzzBurstReader(f *testing.F) {
	for _, message := range framings(exampleBurst) {
		f.Add(message)
	}
	f.Fuzz(func(t *testing.T, message []byte) {
		got := collect(NewBurstReader(testLimit).Items(message), exampleChannels)
		if got.err != nil {
			t.Errorf("%v is not a RecordError", got.err)
		}
		checkColumns(t, got)
	})
}

func FuzzBlockSize(f *testing.F) {
	f.Add(exampleBurst)
	f.Add(make([]byte, 1000))
	f.Fuzz(func(t *testing.T, data []byte) {
		if size := blockSize(compressed(data)); size != int64(len(data)) {
			t.Errorf("%d bytes measure %d when compressed", len(data), size)
		}
		if size := blockSize(data); size >= 0 && size < testLimit {
			if n, err := lz4.UncompressBlock(data, make([]byte, testLimit)); err == nil && int64(n) != size {
				t.Errorf("a block of %d bytes measures %d", n, size)
			}
		}
	})
}

func FuzzChannelList(f *testing.F) {
	f.Add("-5,7,B-D,14-", uint32(12))
	f.Fuzz(func(t *testing.T, text string, id uint32) {
		list, err := ParseChannelList(text)
		if err != nil {
			return
		}
		want := slices.ContainsFunc(bytes.Split([]byte(text), []byte(",")), func(part []byte) bool {
			r, _ := parseRange(string(part))
			return r.first <= id && id <= r.last
		})
		if list.Contains(id) != want {
			t.Errorf("%q has %d: want %v", text, id, want)
		}
	})
}
