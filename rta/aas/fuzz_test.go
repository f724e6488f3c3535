package aas_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/xvizd/xvizd/rta/aas"
)

func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// FuzzParse checks that whatever is accepted is written as well-formed JSON that reads back the same.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{dataText, samplesText, eventText, lapText, sessionText, formatText, configurationText} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, value []byte) {
		for _, m := range []message{new(aas.Data), new(aas.Samples), new(aas.Event), new(aas.Lap), new(aas.Session), new(aas.Format), new(aas.Configuration)} {
			if m.Parse(value) != nil {
				continue
			}
			written := m.Append(nil)
			if err := m.Parse(written); err != nil || !json.Valid(written) {
				t.Fatalf("%T wrote %s: %v", m, written, err)
			}
			// A configuration's odd group names are tidied on the first trip.
			if _, tidied := m.(*aas.Configuration); !tidied && !bytes.Equal(m.Append(nil), written) {
				t.Fatalf("%T wrote %s, then %s", m, written, m.Append(nil))
			}
		}
	})
}

func TestNumbersMatchStrconv(t *testing.T) {
	numbers := rapid.OneOf(
		rapid.StringMatching(`-?[0-9]{1,21}(\.[0-9]{1,21})?([eE][-+]?[0-9]{1,2})?`),
		rapid.StringMatching(`[1-9][0-9]{0,2}\.[0-9]{14,16}`),
		// These lie on or beside the middle between two floats.
		rapid.StringMatching(`900719925474099[3-9](\.00[01])?|4503599627370497\.(5|499|501)|9999999999999999999`))
	rapid.Check(t, func(t *rapid.T) {
		for _, text := range rapid.SliceOfN(numbers, 50, 50).Draw(t, "numbers") {
			var e aas.Event
			want, _ := strconv.ParseFloat(text, 64)
			if err := e.Parse([]byte(`{"time":0,"id":"a","values":[` + text + `]}`)); err != nil || math.Float64bits(e.Values[0]) != math.Float64bits(want) {
				t.Fatalf("%s: got %v, %v", text, e.Values, err)
			}
		}
	})
}

func TestReusedMemoryHoldsOnlyTheLastMessage(t *testing.T) {
	var got aas.Samples
	rapid.Check(t, func(t *rapid.T) {
		var sent aas.Samples
		for i := range rapid.IntRange(0, 4).Draw(t, "parameters") {
			// Few offsets, so that parameters often share them, under different epochs.
			times := rapid.SliceOfN(rapid.Int64Range(0, 1), 0, 2).Draw(t, "times")
			values := rapid.SliceOfN(rapid.Float64(), len(times), len(times)).Draw(t, "values")
			for j := range times {
				times[j] += 1766286000000000001 * int64(i)
			}
			sent.Parameters = append(sent.Parameters, aas.Series{Identifier: rapid.StringN(1, 3, -1).Draw(t, "identifier"), Times: times, Values: values})
		}
		if err := got.Parse(sent.Append(nil)); err != nil || fmt.Sprint(got.Parameters) != fmt.Sprint(sent.Parameters) {
			t.Fatalf("got %v, %v", got.Parameters, err)
		}
	})
}

func BenchmarkParseData(b *testing.B) {
	sent := aas.Data{Times: make([]int64, 100), Parameters: make([]aas.Aggregates, 400)}
	for i := range sent.Parameters {
		for j := range sent.Times {
			sent.Parameters[i].Avg = append(sent.Parameters[i].Avg, math.Round(1e5*math.Sin(float64(i+j)))/1e3)
		}
	}
	value := sent.Append(nil)
	var own aas.Data
	var standard struct {
		Time []int64
		Data []aas.Aggregates
	}
	for name, parse := range map[string]func([]byte) error{
		"aas":           own.Parse,
		"encoding-json": func(value []byte) error { return json.Unmarshal(value, &standard) },
	} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(value)))
			for b.Loop() {
				if err := parse(value); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
