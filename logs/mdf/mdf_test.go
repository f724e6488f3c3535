package mdf_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/xvizd/xvizd/internal/testkit/peers"
	"github.com/xvizd/xvizd/logs/can"
	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/internal/channels/importtest"
	"github.com/xvizd/xvizd/logs/mdf"
)

// counting has a record for each of some bytes, a second apart.
func counting(f *file4, values []byte, channels ...channel4) []byte {
	var records []byte
	for i, v := range values {
		records = pack(records, float64(i), v)
	}
	for i := range channels {
		channels[i].firstBit += 64
		channels[i].bits = max(channels[i].bits, 8)
	}
	return f.sorted(group4{name: "Rig", count: int64(len(values)), valueBytes: 9}, records, append(channels, seconds)...)
}

func TestUnsortedFilesAreReadWhetherFinalisedOrNot(t *testing.T) {
	for _, finalised := range []bool{true, false} {
		f, data := unsorted(finalised)
		if !finalised {
			f.unfinalise(data)
		}
		l := importtest.Bytes(t, format, f.content)
		l.Want(t, "Engine/speed: [0 1000 2000] at [0 1 2]", "Wheels/speed: [0 -1 -2] at [0.5 1.5 2.5]", `state: ["rolling" "" "locked"] at [0.5 1.5 2.5]`)
		l.WantWarnings(t)
	}
}

func TestUnfinalisedDataEndsWhereItWasLastWritten(t *testing.T) {
	f := newFile4()
	content := counting(f, []byte{5, 6, 7}, channel4{name: "x"})
	f.unfinalise(int64(len(content) - 27 - 24))
	importtest.Bytes(t, format, append(slices.Clone(f.content), make([]byte, 90)...)).Want(t, "x: [5 6 7] at [0 1 2]")
	l := importtest.Bytes(t, format, f.content[:len(f.content)-1])
	l.Want(t, "x: [5 6]")
	l.WantWarnings(t, `cut short within a record; "Rig" has 2 whole records`)
}

func TestVersion3(t *testing.T) {
	l := importtest.Bytes(t, format, unsorted3())
	l.Want(t, "p: [64 2] at [0 1.5]", fmt.Sprint("e: ", []float64{0.25, math.E / 4}, " at [0.5 1]"))
	if len(l.Events) != 1 || l.Events[0].Text != "Trigger: knock" || l.Events[0].Time != start+0.25e9 || l.Channel(t, "p").Unit != "bar" {
		t.Errorf("the events are %v, and the unit %q", l.Events, l.Channel(t, "p").Unit)
	}
}

func TestTheTimezoneAppliesOnlyToLocalTimes(t *testing.T) {
	inRome := mdf.Format(func(string) can.Options { return can.Options{Timezone: "+01:00"} })
	local := newFile4()
	local.patch(headerAt+24+48+12, uint8(1))
	for want, content := range map[time.Duration][][]byte{
		0:          {counting(newFile4(), []byte{1}, channel4{name: "x"})},
		-time.Hour: {counting(local, []byte{1}, channel4{name: "x"}), unsorted3()},
	} {
		for _, content := range content {
			if got := time.Duration(importtest.Bytes(t, inRome, content).TimeRange.Start - start); got != want {
				t.Errorf("%s moved by %v, want %v", content[:12], got, want)
			}
		}
	}
	if inRome.Version(importtest.Alone(nil), "log") == format.Version(importtest.Alone(nil), "log") {
		t.Error("a cache would outlast a change of zone")
	}
}

func TestConversions(t *testing.T) {
	const linear, algebraic, rangeTable, valueToText, rangeToText, bitTexts = 1, 3, 6, 7, 8, 11
	f := newFile4()
	double := f.conversion(linear, nil, 0, 2)
	flag := func(mask float64, text string) int64 {
		return f.conversion(valueToText, []int64{f.text(text), 0}, mask)
	}
	importtest.Bytes(t, format, counting(f, []byte{1, 4, 5, 9},
		channel4{name: "ranges", conversion: f.conversion(rangeTable, nil, 0, 4, 10, 5, 8, 20, -1)},
		channel4{name: "gear", conversion: f.conversion(valueToText, []int64{f.text("park"), f.text("drive"), 0}, 1, 4)},
		channel4{name: "mixed", conversion: f.conversion(rangeToText, []int64{f.text("fault"), double}, 4, 5)},
		channel4{name: "flags", conversion: f.conversion(bitTexts, []int64{flag(1, "on"), flag(4, "hot")}, math.Float64frombits(1), math.Float64frombits(4))},
		channel4{name: "formula", conversion: f.conversion(algebraic, []int64{f.text("-X1^2 + (X & 0x4) * pow(2, 3) - 1e1/4")})},
		channel4{name: "index", kind: 6, conversion: double},
	)).Want(t, "ranges: [10 10 20 -1]", `gear: ["park" "drive" "5" "9"]`, "mixed: [2 NaN NaN 18]", `mixed (text): ["fault" "fault"] at [1 2]`,
		`flags: ["on" "hot" "on|hot" "on"]`, "formula: [-3.5 13.5 4.5 -83.5]", "index: [0 2 4 6]")
}

func TestAChannelThatCannotBeReadCostsOnlyItself(t *testing.T) {
	f := newFile4()
	loop := f.conversion(7, []int64{0, 0}, 1)
	f.link(loop, 4, loop)
	l := importtest.Bytes(t, format, counting(f, []byte{1, 2},
		channel4{name: "video", dataType: mediaSample},
		channel4{name: "outside", firstBit: 8},
		channel4{name: "odd", conversion: f.conversion(3, []int64{f.text("gamma(X)")})},
		channel4{name: "lost", conversion: 1 << 40},
		channel4{name: "loop", conversion: loop},
		channel4{name: "good"}))
	l.Want(t, "good: [1 2]")
	l.WantWarnings(t, `(type 11): "video"`, `outside their group's records: "outside"`, `has "gamma", which is not understood): "odd"`, `lacks a CC block): "lost"`, `nested too deeply): "loop"`)
}

func TestMasters(t *testing.T) {
	f := newFile4()
	importtest.Bytes(t, format, f.sorted(group4{count: 3, valueBytes: 1}, []byte{7, 8, 9},
		channel4{name: "x", bits: 8}, channel4{name: "t", unit: "ms", kind: 3, sync: 1, conversion: f.conversion(1, nil, 100, 10)},
	)).Want(t, "x: [7 8 9] at [0.1 0.11 0.12]")

	l := importtest.Bytes(t, format, newFile4().sorted(group4{name: "Crank", count: 2, valueBytes: 2}, []byte{0, 7, 90, 8},
		channel4{name: "angle", unit: "deg", kind: 2, sync: 2, bits: 8}, channel4{name: "x", firstBit: 8, bits: 8}))
	l.Want(t, "angle: [0 90] at [0 1]", "x: [7 8] at [0 1]")
	l.WantWarnings(t, `no times for these, so their samples were put 1s apart: "Crank"`)

	// Some loggers count from 1970, whatever the header says.
	importtest.Bytes(t, format, newFile4().sorted(group4{count: 1, valueBytes: 9}, pack(float64(start/1e9+5), uint8(1)),
		seconds, channel4{name: "x", firstBit: 64, bits: 8})).Want(t, "x: [1] at [5]")
}

func TestDatesBecomeUnixSeconds(t *testing.T) {
	l := importtest.Bytes(t, format, newFile4().sorted(group4{count: 1, valueBytes: 15}, pack(0.0, uint16(20_500), []byte{13, 22, 14 | 2<<5, 11, 23}),
		seconds, channel4{name: "date", dataType: canOpenDate, firstBit: 64, bits: 56}))
	l.Want(t, "date: [1.7000000005e+09]")
}

func TestEventsLapsAndPosition(t *testing.T) {
	f := newFile4()
	event := func(kind, sync uint8, name string, ticks int64) int64 {
		return f.block("EV", []int64{0, 0, 0, f.text(name), f.block("MD", nil, "<EVcomment><TX>by &lt;F2&gt;</TX></EVcomment>")}, kind, sync, [14]byte{}, ticks, 0.001)
	}
	f.link(headerAt, 4, f.chain(event(6, 1, "Kerb", 1500), event(5, 2, "Misfire", 90)))
	l := importtest.Bytes(t, format, counting(f, []byte{1, 1, 2, 2, 3},
		channel4{name: "Lap Number"}, channel4{name: "GPS_Latitude", unit: "deg"}, channel4{name: "GPS_Longitude", unit: "deg"}))
	if len(l.Events) != 1 || l.Events[0].Text != "Marker: Kerb: by <F2>" || l.Events[0].Time != start+1.5e9 {
		t.Errorf("the events are %v", l.Events)
	}
	l.WantWarnings(t, `not at a time: "Misfire"`)
	if len(l.Laps) != 3 || l.Laps[1].Number != 2 || l.Laps[1].Start != start+2e9 {
		t.Errorf("the laps are %v", l.Laps)
	}
	l.WantReport(t, "Position   GPS_Latitude and GPS_Longitude")
}

func TestBusLoggingWithoutADBCListsItsIDs(t *testing.T) {
	l := importtest.Bytes(t, format, importtest.Content(t, peers.Data(t, "native/can/obd2/canedge_obd2.mf4")))
	l.WantReport(t, "0 of 37538 decoded")
	l.WantReport(t, "0x7E8")
}

func TestCutFilesGiveWhatIsWhole(t *testing.T) {
	mixed, _ := unsorted(true)
	for name, content := range map[string][]byte{"lists": listed(), "unsorted": mixed.content, "version 3": unsorted3(),
		"Vector": importtest.Content(t, peers.Data(t, "native/mdf/vector_hl_dl_dz_transposed.mf4"))} {
		t.Run(name, func(t *testing.T) {
			if importtest.Cuts(t, format, content, 16) == 0 {
				t.Error("no part was read")
			}
		})
	}
}

func TestBlocksWhoseListWasCutOffGoOnlyToTheirOwnGroup(t *testing.T) {
	// Each group has two blocks of one record. With one row, transposing changes nothing.
	cut := func(sizes ...uint32) []byte {
		f := newFile4()
		var groups []int64
		for i, size := range sizes {
			groups = append(groups, f.dataGroup(0, f.group(group4{count: 2, valueBytes: size}, seconds, channel4{name: fmt.Sprint("x", i), firstBit: 64, bits: 8})))
			f.link(groups[i], 2, 1<<20)
		}
		f.link(headerAt, 0, f.chain(groups...))
		for n := range 2 {
			for i, size := range sizes {
				f.deflated(pack(float64(n), uint8(10*i+n), make([]byte, size-9)), size)
			}
		}
		return f.content
	}
	l := importtest.Bytes(t, format, cut(9, 10))
	l.Want(t, "x0: [0 1]", "x1: [10 11]")
	importtest.WantRefused(t, format, cut(9, 9), "cut short")
}

func TestDamage(t *testing.T) {
	importtest.WantRefused(t, format, importtest.Content(t, peers.Data(t, "native/mdf/not_asam.mdf")), "not an ASAM MDF file")
	importtest.WantRefused(t, format, pack("MDF     5.00    ", [99]byte{}), `version "5.00"`)
	importtest.WantRefused(t, format, []byte("\x1f\x8b\x08"), "compressed with gzip")

	content := listed()
	content[len(content)-8] ^= 0xff
	l := importtest.Bytes(t, format, content)
	l.WantWarnings(t, "cannot be unpacked")
	if count := len(l.Channel(t, "x").Times); count != 5*67/10 {
		t.Errorf("%d samples were kept from before the damage", count)
	}

	f := newFile4()
	group := f.group(group4{name: "Rig", count: 1 << 60, valueBytes: 9}, seconds, channel4{name: "x", firstBit: 64, bits: 8})
	f.link(group, 0, group)
	data := f.block("DT", nil, 0.0, uint8(7))
	f.link(f.dataGroup(0, group), 2, f.block("DL", []int64{0, data, f.block("DZ", nil, "DT\x01\x00", uint32(9), int64(1<<45), int64(0))}, uint32(0), uint32(2), [16]byte{}))
	l = importtest.Bytes(t, format, f.content)
	l.Want(t, "x: [7]")
	l.WantWarnings(t, "a list of blocks comes back", `"Rig" has 1 of its 1152921504606846976 records`)
}

type failingDisk struct{}

func (failingDisk) ReadAt([]byte, int64) (int, error) { return 0, io.ErrClosedPipe }

func TestTroubleOutsideTheFileIsNotItsFault(t *testing.T) {
	info, err := importtest.Alone(listed()).Stat("log")
	importtest.Check(t, err)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for ctx, want := range map[context.Context]error{t.Context(): io.ErrClosedPipe, ended: context.Canceled} {
		if _, err := format.Read(ctx, files.File{ReaderAt: failingDisk{}, Info: info}, nil); !errors.Is(err, want) || errors.As(err, new(files.Fault)) {
			t.Errorf("the error is %#v, want %v", err, want)
		}
	}
}

func seeds() [][]byte {
	mixed, _ := unsorted(true)
	open, data := unsorted(false)
	open.unfinalise(data)
	bus := newFile4()
	frames := bus.sorted(group4{count: 1, valueBytes: 21, flags: 2}, pack(0.0, uint32(0x100), uint8(2), "12345678"), seconds,
		channel4{name: "CAN_DataFrame", dataType: byteArray, firstBit: 64, bits: 104, composition: bus.channels(
			channel4{name: "CAN_DataFrame.ID", firstBit: 64, bits: 29}, channel4{name: "CAN_DataFrame.DLC", firstBit: 96, bits: 4},
			channel4{name: "CAN_DataFrame.DataBytes", dataType: byteArray, firstBit: 104, bits: 64})})
	tables := newFile4()
	converted := counting(tables, []byte{1, 2}, channel4{name: "x", composition: tables.block("CA", []int64{0}, uint16(0), uint16(1), uint32(0), int32(0), uint32(0), int64(2)),
		conversion: tables.conversion(8, []int64{tables.text("on"), tables.conversion(3, []int64{tables.text("sqrt(X)*2")})}, 0, 1)})
	return [][]byte{listed(), mixed.content, open.content, unsorted3(), frames, converted}
}

func FuzzRead(f *testing.F) { importtest.Fuzz(f, format, seeds()...) }

func FuzzMetadata(f *testing.F) { importtest.FuzzMetadata(f, format, seeds()...) }
