package motec_test

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/xvizd/xvizd/internal/testkit/peers"
	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/internal/channels/importtest"
	"github.com/xvizd/xvizd/logs/motec"
	"github.com/xvizd/xvizd/rta"
)

var format = motec.Format(func(string) string { return "" })

type channel struct {
	name, shortName, unit string
	// kind is 3 for integers, and 7 or 8 for floats.
	kind, rate                     uint16
	shift, factor, divisor, places int16
	// values is a slice of numbers.
	values any
}

// build makes a log from a device, with each channel's samples straight after it.
func build(device string, channels ...channel) []byte {
	le, content := binary.LittleEndian, make([]byte, 1762)
	content[0] = 0x40
	copy(content[74:], device)
	copy(content[94:], "02/03/2024")
	copy(content[126:], "10:20:30")
	link := 8
	for _, c := range channels {
		values, _ := binary.Append(nil, le, c.values)
		width, at := map[string]int{"[]int16": 2, "[]float32": 4, "[]int32": 4, "[]float64": 8}[fmt.Sprintf("%T", c.values)], len(content)
		le.PutUint32(content[link:], uint32(at))
		content, _ = binary.Append(content, le, []uint32{0, 0, uint32(at + 124), uint32(len(values) / width)})
		content, _ = binary.Append(content, le, []int16{0, int16(c.kind), int16(width), int16(c.rate), c.shift, c.factor, c.divisor, c.places})
		content = append(content, make([]byte, 92)...)
		copy(content[at+32:], c.name)
		copy(content[at+64:], c.shortName)
		copy(content[at+72:], c.unit)
		content, link = append(content, values...), at+4
	}
	return content
}

func lapStarts(l *importtest.Log) (seconds []float64) {
	for _, lap := range l.Laps {
		seconds = append(seconds, float64(lap.Start-l.TimeRange.Start)/1e9)
	}
	return seconds
}

// The values are ldparser's.
func TestRealLogs(t *testing.T) {
	for _, want := range []struct {
		file, start, venue, channel, unit string
		span, first, highest              float64
		count                             int
	}{
		{"motec_adl_sample", "2005-11-23T09:53:00Z", "Calder", "Engine RPM", "rpm", 453.99, 1650, 6846, 4540},
		{"motec_adl_sample", "2005-11-23T09:53:00Z", "Calder", "Ground Speed", "km/h", 453.99, 34.3, 244.6, 4540},
		{"acc_kyalami_audi", "2021-12-07T17:59:12Z", "Kyalami", "SPEED", "m/s", 163.09, 3.30267e-06, 64.45955, 9786},
		{"acc_kyalami_audi", "2021-12-07T17:59:12Z", "Kyalami", "RPMS", "1/min", 163.09, 0, 8676, 9786},
	} {
		l := importtest.File(t, format, peers.Data(t, "native/motec/"+want.file+".ld"))
		l.WantWarnings(t)
		c := l.Channel(t, want.channel)
		if c.Unit != want.unit || len(c.Numbers) != want.count || math.Abs(c.Numbers[0]-want.first) > 1e-9 || math.Abs(slices.Max(c.Numbers)-want.highest) > 1e-5 {
			t.Errorf("%q has %d samples in %q, from %v and up to %v", c.Name, len(c.Numbers), c.Unit, c.Numbers[0], slices.Max(c.Numbers))
		}
		for _, s := range []rta.Session{l.Listed, l.Session} {
			if s.Timestamp.Format(time.RFC3339) != want.start || rta.Seconds(s.TimeRange.End-s.TimeRange.Start) != want.span || s.Details["Venue"] != want.venue {
				t.Errorf("%s is from %v, spans %v and has %v", want.file, s.Timestamp, s.TimeRange, s.Details)
			}
		}
	}
}

func TestBeaconsGiveTheLapTimesThatTheDashShowed(t *testing.T) {
	l := importtest.File(t, format, peers.Data(t, "native/motec/motec_adl_sample.ld"))
	starts, shown := lapStarts(l), slices.Compact(l.Channel(t, "Lap Time").Numbers)
	if len(starts) != 6 {
		t.Fatalf("laps start at %v", starts)
	}
	for i := 2; i < len(starts); i++ {
		if lap := starts[i] - starts[i-1]; !slices.ContainsFunc(shown, func(v float64) bool { return math.Abs(v-lap) < 0.02 }) {
			t.Errorf("lap %d took %v s, and the dash showed %v", i-1, lap, shown)
		}
	}
}

func TestLapsAndDetailsComeFromTheLdxFile(t *testing.T) {
	folder := fstest.MapFS{"run.ld": {Data: build("ADL", channel{name: "Speed", kind: 3, rate: 1, values: make([]int16, 2000)})}}
	before := format.Version(folder, "run.ld")
	folder["run.ldx"] = &fstest.MapFile{Data: importtest.Content(t, peers.Data(t, "native/motec/acc_laguna.ldx"))}
	l, err := importtest.Try(t, format, folder, "run.ld")
	importtest.Check(t, err)
	// The file names lap 17 as the fastest, at 1:22.690.
	if len(l.Laps) != 19 || l.Laps[17].Number != 17 || l.Laps[18].Start-l.Laps[17].Start != 82_690e6 || l.Details["Fastest Lap"] != "17" {
		t.Errorf("laps start at %v, and the details are %v", lapStarts(l), l.Details)
	}
	if format.Version(folder, "run.ld") == before {
		t.Error("a cache would outlast a new .ldx file")
	}

	whole := string(folder["run.ldx"].Data)
	folder["run.ldx"].Data = []byte(whole[:strings.LastIndex(whole, "<Marker ")+9])
	part, err := importtest.Try(t, format, folder, "run.ld")
	importtest.Check(t, err)
	if part.WantWarnings(t, "run.ldx cannot be read to its end"); len(part.Laps) != len(l.Laps)-1 {
		t.Errorf("a cut .ldx file gave %d of %d laps", len(part.Laps), len(l.Laps))
	}
}

func TestLapsComeFromPulsesOrElseACounter(t *testing.T) {
	counter := channel{name: "Lap Number", kind: 3, rate: 1, values: []int16{4, 4, 4, 5}}
	pulses := channel{name: "LAP_BEACON", kind: 7, rate: 2, values: []float32{0, 1, 1, 0, 0, 1, 0}}
	for want, content := range map[string][]byte{"[0 0.5 2.5]": build("ADL", counter, pulses), "[0 3]": build("ADL", counter)} {
		if got := fmt.Sprint(lapStarts(importtest.Bytes(t, format, content))); got != want {
			t.Errorf("laps start at %s, want %s", got, want)
		}
	}
}

func m1Log() []byte {
	return build("M1",
		channel{name: "Oil", shortName: "C", kind: 3, rate: 2, shift: -40, factor: 1, divisor: 2, places: 1, values: []int16{2000, -10}},
		channel{name: "Odometer", kind: 5, rate: 1, factor: 3, divisor: 1, places: -1, values: []int32{100_000}},
		channel{name: "Mystery", kind: 99, rate: 1, values: []int16{1}},
		channel{name: "GPS Latitude", shortName: "deg", kind: 8, rate: 10, values: []float64{-37.67123456789, -37.671}},
		channel{name: "GPS Longitude", shortName: "deg", kind: 8, rate: 10, values: []float64{144.75, 144.76}})
}

func TestTypesScalesAndRates(t *testing.T) {
	l := importtest.Bytes(t, format, m1Log())
	l.Want(t, "Oil: [60 -40.5] at [0 0.5]", "Odometer: [3e+06]", "GPS Latitude: [-37.67123456789 -37.671] at [0 0.1]", "GPS Longitude: [144.75 144.76]")
	l.WantWarnings(t, `(99, of 2 bytes): "Mystery"`)
	if l.WantReport(t, "Position   GPS Latitude and GPS Longitude"); l.Channel(t, "Oil").Unit != "C" {
		t.Errorf("the unit is %q", l.Channel(t, "Oil").Unit)
	}
}

func TestTheDateIsDayFirstAndInTheGivenZone(t *testing.T) {
	inMelbourne := motec.Format(func(string) string { return "+11:00" })
	if got := importtest.Bytes(t, inMelbourne, m1Log()).Timestamp.Format(time.RFC3339); got != "2024-03-01T23:20:30Z" {
		t.Errorf("the start is %s", got)
	}
}

func TestCutFilesGiveWhatIsWhole(t *testing.T) {
	if importtest.Cuts(t, format, importtest.Content(t, peers.Data(t, "native/motec/motec_adl_sample.ld"))[:60_000], 12) == 0 {
		t.Error("no part was read")
	}
}

func TestDamage(t *testing.T) {
	content := build("ADL", channel{name: "Speed", kind: 3, rate: 1, values: []int16{1, 2}})
	copy(content[1762+4:], content[8:12])
	binary.LittleEndian.PutUint32(content[1762+12:], math.MaxUint32)
	l := importtest.Bytes(t, format, content)
	l.Want(t, "Speed: [1 2]")
	l.WantWarnings(t, `"Speed" has only its first 2 samples`, "it does not end")
}

func TestLinkerScriptsAreNotListed(t *testing.T) {
	const script = "SECTIONS { .text : { *(.text) } }\n"
	info, err := importtest.Alone([]byte(script)).Stat("log")
	importtest.Check(t, err)
	if err := format.Describe(t.Context(), files.File{ReaderAt: strings.NewReader(script), Info: info}, &rta.Session{}); !errors.Is(err, files.ErrNotTelemetry) {
		t.Errorf("the error is %v", err)
	}
}

func seeds() [][]byte {
	return [][]byte{m1Log(), build("ADL", channel{name: "Beacon", kind: 3, rate: 1, values: []int16{0, 0, -8192, 16500, 100, 0}})}
}

func FuzzRead(f *testing.F) { importtest.Fuzz(f, format, seeds()...) }

func FuzzMetadata(f *testing.F) { importtest.FuzzMetadata(f, format, seeds()...) }

func FuzzLdx(f *testing.F) {
	f.Add([]byte(`<?xml version="1.0" encoding="x"?><a><Marker ClassName="BCN" Time="1e5"/><String Id="Total Laps" Value="2"/></a>`))
	f.Fuzz(func(t *testing.T, ldx []byte) {
		_, err := importtest.Try(t, format, fstest.MapFS{"run.ld": {Data: m1Log()}, "run.ldx": {Data: ldx}}, "run.ld")
		importtest.Check(t, err)
	})
}
