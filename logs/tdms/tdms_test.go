package tdms

import (
	"encoding/binary"
	"math"
	"slices"
	"testing"

	"github.com/xvizd/xvizd/internal/testkit/peers"
	"github.com/xvizd/xvizd/logs/internal/channels/importtest"
)

// The files here have what npTDMS does not write, and times that it leaves to its user.

const (
	startSeconds = 1_700_000_000
	newList      = hasMetadata | hasNewList

	int16Type, doubleType, extendedType dataType = 2, 10, 11
)

func pack(values ...any) (b []byte) {
	for _, v := range values {
		if text, ok := v.(string); ok {
			b = append(binary.LittleEndian.AppendUint32(b, uint32(len(text))), text...)
			continue
		}
		var err error
		if b, err = binary.Append(b, binary.LittleEndian, v); err != nil {
			panic(err)
		}
	}
	return b
}

// stamp is a time so many seconds after the start.
type stamp int64

func stamps(all ...stamp) (b []byte) {
	for _, s := range all {
		b = pack(b, uint64(0), int64(s)+startSeconds-epoch1904)
	}
	return b
}

func plainIndex(t dataType, count int64) []byte { return pack(uint32(20), t, uint32(1), count) }

// entry describes a channel of the group g. Its properties are names and values in turn.
func entry(name string, index []byte, properties ...any) []byte {
	b := pack("/'g'/'"+name+"'", index, uint32(len(properties)/2))
	for pair := range slices.Chunk(properties, 2) {
		switch v := pair[1].(type) {
		case string:
			b = pack(b, pair[0], stringType, v)
		case stamp:
			b = pack(b, pair[0], timestampType, stamps(v))
		default:
			b = pack(b, pair[0], doubleType, v)
		}
	}
	return b
}

func segment(flags uint32, data []byte, entries ...[]byte) []byte {
	var metadata []byte
	if flags&hasMetadata != 0 {
		metadata = pack(uint32(len(entries)), slices.Concat(entries...))
	}
	const hasData, version = 1 << 3, 4713
	return pack([]byte(segmentTag), flags|hasData, uint32(version), int64(len(metadata)+len(data)), int64(len(metadata)), metadata, data)
}

var waveformProperties = []any{"wf_start_time", stamp(0), "wf_increment", 0.5}

func imported(t *testing.T, segments ...[]byte) *importtest.Log {
	t.Helper()
	return importtest.Bytes(t, Format(), slices.Concat(segments...))
}

func TestAChannelOfTimesMayComeAfterTheValues(t *testing.T) {
	defer func(usual int64) { spooledInMemory = usual }(spooledInMemory)
	for _, spooledInMemory = range []int64{100, 0} {
		l := imported(t,
			segment(newList, pack([]int16{7, 8, 9}), entry("force", plainIndex(int16Type, 3), "unit_string", "N")),
			segment(newList, stamps(0, 2, 5), entry("When", plainIndex(timestampType, 3))))
		l.Want(t, "force: [7 8 9] at [0 2 5]")
		l.WantWarnings(t)
	}
}

func TestEachChannelTakesItsOwnClock(t *testing.T) {
	two := plainIndex(doubleType, 2)
	imported(t, segment(newList, pack([]float64{0, 250, 1, 2, 3, 4, 10, 20}),
		entry("Time (ms)", two, "start_time", stamp(0)), entry("force", two), entry("speed", two), entry("speed_time", two),
	)).Want(t, "force: [1 2] at [0 0.25]", "speed: [3 4] at [10 20]")
}

func TestDurationsAndTemperaturesAreNotClocks(t *testing.T) {
	three := plainIndex(doubleType, 3)
	l := imported(t, segment(newList, pack([]float64{5, 4, 3, 20, 21, 22}), entry("Time", three, "wf_start_time", stamp(0)), entry("T", three)))
	l.Want(t, "Time: [5 4 3] at [0 1 2]", "T: [20 21 22] at [0 1 2]")
	l.WantWarnings(t, `the file gives no times for these, so their samples were put 1s apart: "g"`)
}

func TestAWaveformThatStartsAgainLeavesAGap(t *testing.T) {
	same := pack(uint32(sameIndex))
	imported(t,
		segment(newList, pack([]int16{1, 2}), entry("x", plainIndex(int16Type, 2), waveformProperties...)),
		segment(hasMetadata, pack([]int16{3, 4}), entry("x", same, "wf_start_time", stamp(60))),
		segment(hasMetadata, pack([]int16{5, 6}), entry("x", same, "wf_increment", 2.0)),
	).Want(t, "x: [1 2 3 4 5 6] at [0 0.5 60 60.5 61 63]")
}

// daqmx has two buffers: rows of two counts, then a row of digital lines.
func daqmx() []byte {
	index := func(kind uint32, scalers ...[]byte) []byte {
		return pack(kind, daqmxType, uint32(1), int64(2), uint32(len(scalers)), slices.Concat(scalers...), []uint32{2, 4, 1})
	}
	analog := func(offset, id uint32) []byte { return pack([]uint32{3, 0, offset, 0, id}) }
	line := pack([]uint32{0, 1, 3}, uint8(0), uint32(0))
	return segment(newList, pack([]int16{1, -10, 2, -20}, []byte{0b1000, 0b0111}),
		entry("volts", index(analogIndex, analog(2, 0)), append([]any{"NI_Number_Of_Scales", 2.0, "NI_Scale[1]_Scale_Type", "Linear",
			"NI_Scale[1]_Linear_Slope", 0.5, "NI_Scale[1]_Linear_Y_Intercept", 1.0, "NI_Scale[1]_Linear_Input_Source", 0.0}, waveformProperties...)...),
		entry("sum", index(analogIndex, analog(0, 0), analog(2, 1)), append([]any{"NI_Number_Of_Scales", 3.0, "NI_Scale[2]_Scale_Type", "Add",
			"NI_Scale[2]_Add_Left_Operand_Input_Source", 0.0, "NI_Scale[2]_Add_Right_Operand_Input_Source", 1.0}, waveformProperties...)...),
		entry("line3", index(digitalIndex, line), waveformProperties...))
}

func TestDAQmxBuffersScalersAndLines(t *testing.T) {
	imported(t, daqmx()).Want(t, "volts: [-4 -9] at [0 0.5]", "sum: [-9 -18]", "line3: [1 0]")
}

func TestAChannelThatCannotBeReadCostsOnlyItself(t *testing.T) {
	one := plainIndex(int16Type, 1)
	l := imported(t, segment(newList, pack([16]byte{}, []int16{1, 2}), entry("extended", plainIndex(extendedType, 1)),
		entry("odd", one, "NI_Scale[0]_Scale_Type", "Cubic"), entry("good", one, waveformProperties...)))
	l.Want(t, "good: [2]")
	l.WantWarnings(t, `(0xb) cannot be read: "extended"`, `its type is "Cubic"): "odd"`)
}

// appended has a segment of two chunks, then one without metadata.
func appended() []byte {
	two := plainIndex(int16Type, 2)
	return slices.Concat(segment(newList, pack([]int16{1, 2, -1, -2, 3, 4, -3, -4}), entry("a", two, waveformProperties...), entry("b", two, waveformProperties...)),
		segment(0, pack([]int16{5, 6, -5, -6})))
}

func TestALastSegmentThatWasNotClosedIsReadToTheEnd(t *testing.T) {
	content := appended()
	copy(content[len(content)-8-16:], pack(uint64(math.MaxUint64)))
	l := imported(t, content[:len(content)-1])
	l.Want(t, "a: [1 2 3 4 5 6]", "b: [-1 -2 -3 -4 -5]")
	l.WantWarnings(t, "was not closed")
}

func TestCutFilesGiveWhatIsWhole(t *testing.T) {
	for name, content := range map[string][]byte{"appended": appended(), "DAQmx": daqmx(), "big-endian": importtest.Content(t, peers.Data(t, "native/tdms/big_endian.tdms"))} {
		if importtest.Cuts(t, Format(), content, 12) == 0 {
			t.Errorf("no part of %s was read", name)
		}
	}
}

func TestDamage(t *testing.T) {
	importtest.WantRefused(t, Format(), []byte("time,speed\n"), "not a TDMS file")
	importtest.WantRefused(t, Format(), segment(newList, nil, entry("x", plainIndex(int16Type, 1<<50))), "states a size")
	importtest.WantRefused(t, Format(), segment(newList, nil, entry("x", plainIndex(int16Type, 1<<39))), "no samples")
	l := imported(t, appended(), make([]byte, 100))
	l.Want(t, "a: [1 2 3 4 5 6]", "b: [-1 -2 -3 -4 -5 -6]")
	l.WantWarnings(t, "there is no segment at byte")
}

func seeds() [][]byte {
	texts := pack(uint32(28), stringType, uint32(1), int64(2), int64(11))
	table := segment(newList, pack(stamps(0, 1), []uint32{1, 3}, []byte("abc")), entry("Time", plainIndex(timestampType, 2)), entry("state", texts))
	return [][]byte{appended(), daqmx(), table}
}

func FuzzRead(f *testing.F) { importtest.Fuzz(f, Format(), seeds()...) }

func FuzzMetadata(f *testing.F) { importtest.FuzzMetadata(f, Format(), seeds()...) }
