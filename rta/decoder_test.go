package rta_test

import (
	"encoding/hex"
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/rta"
)

const conversions = `{"conversions": [
	{"name": "half", "unit": "bar", "format": "%5.2f", "rational": {"coeffs": [0, 1, 0, 0, 0, 2]}},
	{"name": "square", "rational": {"coeffs": [1, 0, 1, 0, 1, 1]}},
	{"name": "documented 1:1", "rational": {"coeffs": [0, 1, 0, 0, 1, 0]}},
	{"name": "documented +5", "rational": {"coeffs": [0, 1, 5, 0, 1, 0]}},
	{"name": "steps", "table": {"raw": [1, 2, 4], "calibrated": [1, 20, 40]}},
	{"name": "slope", "table": {"raw": [1, 2, 4], "calibrated": [1, 20, 40], "interpolated": true}},
	{"name": "gear", "format": "gear %s", "text": {"keys": [0, 1], "values": ["N", "first"], "default": "?"}},
	{"name": "hex", "format": "0x%04lX"},
	{"name": "formula", "formula": {"code": "y = x*2; return y;"}},
	{"name": "twice", "formula": {"code": "x*2"}},
	{"name": "short", "rational": {"coeffs": [1, 2]}},
	{"name": "ragged", "table": {"raw": [1, 2], "calibrated": [1]}},
	{"name": "descending", "table": {"raw": [2, 1], "calibrated": [1, 2]}}
]}`

func testApp(t *testing.T) *rta.App {
	var app rta.App
	if err := json.Unmarshal([]byte(conversions), &app); err != nil {
		t.Fatal(err)
	}
	return &app
}

func testDecoder(t *testing.T, p rta.Parameter) *rta.Decoder {
	decoder, err := rta.NewDecoder(testApp(t), &p)
	if err != nil {
		t.Fatal(err)
	}
	return decoder
}

func TestValuePipeline(t *testing.T) {
	for _, c := range []struct {
		name      string
		parameter rta.Parameter
		kind      rta.SampleType
		data      string
		want      []float64
	}{
		{"u8", rta.Parameter{}, rta.U8, "ff", []float64{255}},
		{"s8", rta.Parameter{}, rta.S8, "ff", []float64{-1}},
		{"u16", rta.Parameter{}, rta.U16, "ea00", []float64{234}},
		{"s16 with the default mask", rta.Parameter{Mask: "FFFFFFFF"}, rta.S16, "feff", []float64{-2}},
		{"u32", rta.Parameter{}, rta.U32, "ffffffff", []float64{math.MaxUint32}},
		{"s32", rta.Parameter{}, rta.S32, "00000080", []float64{math.MinInt32}},
		{"f32", rta.Parameter{}, rta.F32, "3333333f", []float64{float64(float32(0.7))}},
		{"f64 by default", rta.Parameter{}, "", "6666666666662940", []float64{12.7}},
		{"big-endian s16", rta.Parameter{ByteOrder: "be"}, rta.S16, "fffe0100", []float64{-2, 256}},
		{"big-endian f64", rta.Parameter{ByteOrder: "be"}, rta.F64, "4029666666666666", []float64{12.7}},
		{"one bit", rta.Parameter{Shift: 4, Mask: "1"}, rta.U16, "d61d", []float64{1}},
		{"left shift", rta.Parameter{Shift: -2}, rta.S8, "fd", []float64{-12}},
		{"masked negative", rta.Parameter{Mask: "f0"}, rta.S8, "ff", []float64{240}},
		{"floats take no mask", rta.Parameter{Shift: 1, Mask: "1"}, rta.F64, "6666666666662940", []float64{12.7}},
		{"offset comes last", rta.Parameter{Conversion: "half", Offset: 10}, rta.U8, "05", []float64{12.5}},
		{"quadratic", rta.Parameter{Conversion: "square"}, rta.U8, "03", []float64{2.5}},
		{"documented identity", rta.Parameter{Conversion: "documented 1:1"}, rta.U8, "0007", []float64{0, 7}},
		{"table", rta.Parameter{Conversion: "steps"}, rta.U8, "00020309", []float64{1, 20, 20, 40}},
		{"interpolated", rta.Parameter{Conversion: "slope"}, rta.U8, "00020309", []float64{1, 20, 30, 40}},
	} {
		t.Run(c.name, func(t *testing.T) {
			data, _ := hex.DecodeString(c.data)
			column := rta.Column{Type: c.kind, Times: make([]int64, len(c.want)), Data: data}
			got := testDecoder(t, c.parameter).AppendValues([]float64{99}, column)
			if !slices.Equal(got[1:], c.want) || got[0] != 99 || hex.EncodeToString(data) != c.data {
				t.Errorf("got %v from %x, want 99 then %v", got, data, c.want)
			}
		})
	}
}

func TestFormulaConversions(t *testing.T) {
	refused := math.Inf(1)
	for code, want := range map[string]float64{
		"floor($fconv_dummy / 8) * 0.5 - ($fconv_dummy - 1)": -93, "x;": 100, "log(x)": 2, "-x^2": 1e4, "-(x)^2": 1e4, "-(x^2)": -1e4, "1-x^2": -9999,
		"x * y": refused, "3": refused, "$vCar:Chassis * 2": refused, "integral(x)": refused, "x = 1; x": refused, "filter(x)": refused,
	} {
		app := &rta.App{Conversions: []rta.Conversion{{Name: "f", Formula: &rta.FormulaConversion{Code: code}}}}
		decoder, err := rta.NewDecoder(app, &rta.Parameter{Conversion: "f"})
		got := refused
		if err == nil {
			got = decoder.AppendValues(nil, rta.Column{Type: rta.U8, Times: []int64{0}, Data: []byte{100}})[0]
		}
		if got != want || err == nil && decoder.KeepsExtremes() {
			t.Errorf("%s: got %v and %v, want %v", code, got, err, want)
		}
	}
}

func TestTableKeepsNaN(t *testing.T) {
	var column rta.Column
	column.Append(0, math.NaN())
	if got := testDecoder(t, rta.Parameter{Conversion: "steps"}).AppendValues(nil, column); !math.IsNaN(got[0]) {
		t.Errorf("NaN became %v", got[0])
	}
}

func TestTextUnitAndWarning(t *testing.T) {
	gear := testDecoder(t, rta.Parameter{Conversion: "gear"})
	if !gear.IsText() || gear.Text(1) != "gear first" || gear.Text(7) != "gear ?" {
		t.Errorf("texts are %q and %q", gear.Text(1), gear.Text(7))
	}
	if unit := testDecoder(t, rta.Parameter{Conversion: "half", Unit: "psi"}).Unit(); unit != "psi" {
		t.Errorf("unit is %q, want the parameter's", unit)
	}
	if testDecoder(t, rta.Parameter{Conversion: "documented +5"}).Warning() == "" {
		t.Error("no warning about a denominator of x")
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	for want, p := range map[string]rta.Parameter{
		"is a formula":             {Conversion: "formula"},
		"computed by a function":   {Type: "virt"},
		"not in the configuration": {Conversion: "absent"},
		"2 coefficients":           {Conversion: "short"},
		"2 raw and 1 calibrated":   {Conversion: "ragged"},
		"do not ascend":            {Conversion: "descending"},
		"not hexadecimal":          {Mask: "xyz"},
		"not le or be":             {ByteOrder: "middle"},
	} {
		p.ID = "p:app"
		_, err := rta.NewDecoder(testApp(t), &p)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "p:app") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestEventStatus(t *testing.T) {
	definition := &rta.EventDefinition{Conversions: []string{"half", "gear", "hex", "formula", "twice"}}
	event := rta.Event{Values: []float64{5, 0, 255, 3, 4, 4}}
	if got, want := event.Status(testApp(t), definition), "2.50 bar, gear N, 0x00FF, 3 (raw), 8, 4"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	event.Text = "Active"
	if got := event.Status(testApp(t), definition); got != "Active" {
		t.Errorf("got %q, want the event's own text", got)
	}
}
