package wire

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"flag"
	"iter"
	"math"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/internal/rtapb"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1") // the command line, parsed later, overrides it
	os.Exit(m.Run())
}

const (
	t0        = int64(1620129055000000000)
	second    = int64(1e9)
	testLimit = 1 << 20

	abc           = "6666666666662940 CDCCCCCCCCCC2D40 3333333333333540"
	exampleList   = "0a30 0810 11007690adcada7b16 188094ebdc03 2203000405 2a18" + abc
	exampleHeader = "0880d883d9d5b2edfb2c 1080e8888743 1a0110 2001 2832"
	exampleChunk  = "19000000" + exampleHeader + "3034 f023" + exampleList
)

var exampleChannels = Channels{
	16: {ID: 16, Type: rta.F64, Source: rta.Timestamped},
	17: {ID: 17, Type: rta.U16, Source: rta.Row},
	18: {ID: 18, Type: rta.F32, Source: rta.Periodic, Interval: 5 * second},
}

func unhex(text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func marshal(m proto.Message) []byte {
	b, err := proto.Marshal(m)
	if err != nil {
		panic(err)
	}
	return b
}

func abcAt(times ...int64) rta.Column {
	return rta.Column{Channel: 16, Type: rta.F64, Times: times, Data: unhex(abc)}
}

type collected struct {
	columns []rta.Column
	events  []rta.Event
	faults  []Fault
	err     error
}

func collect(items iter.Seq2[Item, error], channels Channels) (got collected) {
	var c Collector
	for item, err := range items {
		if err == nil {
			err = c.Add(item, channels)
		}
		if bad, ok := errors.AsType[*RecordError](err); ok {
			got.faults = append(got.faults, bad.Fault)
		} else if err != nil {
			got.err = err
		}
	}
	got.columns, got.events = c.Take()
	return got
}

type rawChunk struct {
	bounds rta.TimeRange
	header *rtapb.ChunkTransferHeader
	list   []byte
}

// splitChunks takes a response apart with the generated code.
func splitChunks(t interface{ Fatal(...any) }, response []byte) (chunks []rawChunk) {
	var start, duration int64
	for len(response) > 0 {
		size, h := binary.LittleEndian.Uint32(response), &rtapb.ChunkTransferHeader{}
		if err := proto.Unmarshal(response[4:4+size], h); err != nil {
			t.Fatal(err)
		}
		response = response[4+size:]
		list, err := (&expander{limit: largestChunk}).block(response[:h.PackedLength], int64(h.UnpackedLength))
		if err != nil {
			t.Fatal(err)
		}
		start, duration = start+h.ChunkStartTimeDelta, duration+h.ChunkDurationDelta
		chunks, response = append(chunks, rawChunk{rta.TimeRange{Start: start, End: start + duration}, h, list}), response[h.PackedLength:]
	}
	return chunks
}

func TestReadsTheTimestampedChunk(t *testing.T) {
	got := collect(ReadChunks(bytes.NewReader(unhex(exampleChunk)), KindTimestamped, testLimit), exampleChannels)
	if want := (collected{columns: []rta.Column{abcAt(t0, t0+4*second, t0+9*second)}}); !reflect.DeepEqual(got, want) {
		t.Fatalf("got %+v", got)
	}
	if values := got.columns[0].AppendRaw(nil); !slices.Equal(values, []float64{12.7, 14.9, 21.2}) {
		t.Errorf("values %v", values)
	}
}

func TestWritesTheTimestampedChunk(t *testing.T) {
	var out bytes.Buffer
	if err := NewChunkWriter(&out, rta.AllTime()).WriteColumn(abcAt(t0, t0+4*second, t0+9*second), exampleChannels[16]); err != nil {
		t.Fatal(err)
	}
	// The packed length, which ends the header, is the compressor's choice.
	if !bytes.HasPrefix(out.Bytes(), unhex("19000000"+exampleHeader+"30")) {
		t.Errorf("header %x", out.Bytes())
	}
	if list := splitChunks(t, out.Bytes())[0].list; !bytes.Equal(list, unhex(exampleList)) {
		t.Errorf("list %x", list)
	}
}

func TestAGapStartsANewPeriodicRun(t *testing.T) {
	var out bytes.Buffer
	column := abcAt(t0, t0+5*second, t0+15*second)
	if err := NewChunkWriter(&out, rta.AllTime()).WriteColumn(column, rta.Channel{Source: rta.Periodic, Interval: 5 * second}); err != nil {
		t.Fatal(err)
	}
	want := marshal(&rtapb.PeriodicDataList{PeriodicData: []*rtapb.PeriodicData{
		{ChannelId: 16, StartTimestamp: t0, Interval: 5000000000, Samples: 2, Buffer: unhex(abc)[:16]},
		{ChannelId: 16, StartTimestamp: 1620129070000000000, Interval: 5000000000, Samples: 1, Buffer: unhex(abc)[16:]},
	}})
	if list := splitChunks(t, out.Bytes())[0].list; !bytes.Equal(list, want) {
		t.Errorf("list %x, want %x", list, want)
	}
	if got := collect(ReadChunks(&out, KindPeriodic, testLimit), exampleChannels); !reflect.DeepEqual(got.columns, []rta.Column{column}) {
		t.Errorf("read back %+v", got)
	}
}

func TestRowsBecomeColumns(t *testing.T) {
	var c Collector
	for _, body := range [][]byte{
		marshal(&rtapb.RowData{ChannelIds: []uint32{16, 17, 18}, Timestamp: t0 + 1, Buffer: unhex("CDCCCCCCCCCC2D40 0100 0000803F")}),
		// The channel ids are not packed here, which protobuf allows.
		unhex("0810 0811 0812 11007690adcada7b16 1a0e 6666666666662940 EA00 3333333F"),
	} {
		if err := c.Add(Item{KindRow, body}, exampleChannels); err != nil {
			t.Fatal(err)
		}
	}
	columns, _ := c.Take()
	want := [][]float64{{12.7, 14.9}, {234, 1}, {float64(float32(0.7)), 1}}
	if len(columns) != len(want) {
		t.Fatalf("got %+v", columns)
	}
	for i, column := range columns {
		if column.Channel != uint32(16+i) || !slices.Equal(column.Times, []int64{t0, t0 + 1}) || !slices.Equal(column.AppendRaw(nil), want[i]) {
			t.Errorf("got %+v, want values %v", column, want[i])
		}
	}
}

func TestChunksThatTouchTheRangeComeWhole(t *testing.T) {
	at := func(minute, s int64) int64 { return t0 + (minute*60+s)*second }
	var out bytes.Buffer
	w := NewChunkWriter(&out, rta.TimeRange{Start: at(10, 10), End: at(11, 5)})
	for _, times := range [][]int64{{at(10, 5), at(10, 6), at(10, 55)}, {at(11, 5), at(11, 6), at(11, 55)}, {at(12, 5), at(12, 6), at(12, 15)}} {
		if err := w.WriteColumn(abcAt(times...), exampleChannels[16]); err != nil {
			t.Fatal(err)
		}
	}
	chunks := splitChunks(t, out.Bytes())
	if len(chunks) != 2 || chunks[0].bounds != (rta.TimeRange{Start: at(10, 5), End: at(10, 55)}) ||
		chunks[1].bounds != (rta.TimeRange{Start: at(11, 5), End: at(11, 55)}) || chunks[1].header.CompressionDelta != 0 {
		t.Errorf("got %+v", chunks)
	}
}

func TestSubscriptions(t *testing.T) {
	for text, want := range map[string]Subscription{
		"120408011001": {AllEvents: true, AllChannels: true},
		"12041a021011": {Channels: []uint32{16, 17}},
	} {
		if got, err := want.MarshalBinary(); err != nil || !bytes.Equal(got, unhex(text)) {
			t.Errorf("%+v is written as %x, %v", want, got, err)
		}
		var got Subscription
		if err := got.UnmarshalBinary(unhex(text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s is read as %+v, %v", text, got, err)
		}
	}
}

func TestChannelLists(t *testing.T) {
	for text, want := range map[string]func(uint32) bool{
		"-5,7,B-D,14-": func(id uint32) bool { return id <= 5 || id == 7 || 11 <= id && id <= 13 || id >= 20 },
		"0-7f":         func(id uint32) bool { return id <= 127 },
		"-":            func(uint32) bool { return true },
		"41A,9-a,2-10": func(id uint32) bool { return id == 1050 || 2 <= id && id <= 16 },
	} {
		list, err := ParseChannelList(text)
		if err != nil {
			t.Fatal(err)
		}
		for id := uint32(math.MaxUint32); id != 2000; id++ {
			if list.Contains(id) != want(id) {
				t.Errorf("%q has %d: %v", text, id, list.Contains(id))
			}
		}
	}
	for _, text := range []string{"", "1,", "g", "5-1", "1-2-3", "100000000", "0x10", "+1"} {
		if _, err := ParseChannelList(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
	var lists []string
	for text := range FormatChannelLists([]uint32{0, 1, 2, 7, 11, 12, 1050}, 8) {
		lists = append(lists, text)
	}
	if !slices.Equal(lists, []string{"0-2,7,b-c", "41a"}) {
		t.Errorf("got %q", lists)
	}
}

func TestBindAddsTheOffsetAndTheDefaults(t *testing.T) {
	got := Channels{}
	got.Bind(rta.Config{"none": nil, "app": {Channels: []rta.Channel{
		{ID: 50}, {ID: 51, Source: "synchro", Type: rta.U8}, {ID: 52, Type: "3f32"}, {ID: 53, Source: "can"}, {ID: math.MaxUint32},
	}}}, 1000)
	want := Channels{1050: {ID: 1050, Source: rta.Row, Type: rta.F64}, 1051: {ID: 1051, Source: rta.Timestamped, Type: rta.U8}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
}
