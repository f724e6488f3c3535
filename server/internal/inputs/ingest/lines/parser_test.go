package lines

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"testing"
)

const serverTime = 42

func newParser() *Parser {
	return &Parser{Now: func() int64 { return serverTime }, MaxNames: 200, MaxMarks: 200}
}

// describe lists a batch's content, one item after another.
func describe(b *Batch) string {
	var items []string
	for _, s := range b.Series {
		item := s.Name
		if s.Unit != "" {
			item += "[" + s.Unit + "]"
		}
		if s.WarnMin != nil {
			item += fmt.Sprint(">", *s.WarnMin)
		}
		if s.WarnMax != nil {
			item += fmt.Sprint("<", *s.WarnMax)
		}
		for i, t := range s.Times {
			if len(s.Texts) > 0 {
				item += fmt.Sprintf(" %d=%q", t, s.Texts[i])
			} else {
				item += fmt.Sprintf(" %d=%v", t, s.Numbers[i])
			}
		}
		items = append(items, item)
	}
	for _, e := range b.Events {
		items = append(items, fmt.Sprintf("event %d %s", e.Time, e.Text))
	}
	for _, lap := range b.Laps {
		items = append(items, fmt.Sprintf("lap %d %d%s", lap.Start, lap.Number, lap.Type))
	}
	return strings.Join(items, "; ")
}

var goodBodies = map[string]string{
	``: ``,
	`{"time": 1766286000.25, "values": {"rpm": 4200, "gear": "3"}}`:      `rpm 1766286000250000000=4200; gear 1766286000250000000="3"`,
	`{"values":{"a":true,"b":false,"c":null,"d":NaN,"e":-Infinity}}`:     `a 42=1; b 42=0; d 42=NaN; e 42=-Inf`,
	`{"values":{"a":.5,"b":-1.5E+2,"c":0.1234567890123456789012}}`:       `a 42=0.5; b 42=-150; c 42=0.12345678901234568`,
	`{"values":{"a":1},"time":1e-9}{"time":null,"values":{"a":"off"}}`:   `a 1=1; a 42="off"`,
	"[\n{\"values\":\n{\"a\":1}},\r\n{\"values\":{\"a\":2}}\n]\n\n":      `a 42=1 42=2`,
	`{"units":{"t":"\u00b0C","油温":"°C"},"values":{"油温":1,"a\"b":"\n"}}`:  `t[°C]; 油温[°C] 42=1; a"b 42="\n"`,
	`{"event":"pit in"} {"event":{"text":"out"},"time":0} {"event":""}`:  `event 42 pit in; event 0 out`,
	`{"lap":1,"time":0} {"lap":"1"} {"lap":{"type":"inLap","number":2}}`: `lap 0 1; lap 42 2inLap`,

	`{"rpm":4200,"on":true,"gear":"N","none":null,"timestamp":1e-9}`:                          `rpm 1=4200; on 1=1; gear 1="N"`,
	`{"imu":{"ax":1,"time":{"z":2}},"cells":[3,null,[4],{"v":5}],"e":{},"f":[]}`:              `imu.ax 42=1; imu.time.z 42=2; cells[0] 42=3; cells[2][0] 42=4; cells[3].v 42=5`,
	`{"values":{"gps":{"lat":1}},"units":{"gps":{"lat":"deg"}},"timestamp":0}`:                `gps.lat[deg] 0=1`,
	`{"a":1,"units":{"a":"V"},"event":"go","lap":2}`:                                          `a[V] 42=1; event 42 go; lap 42 2`,
	`{"units":"C","limits":[1],"event":7}`:                                                    `units 42="C"; limits[0] 42=1; event 42=7`,
	`{"timestamp":"noon","a":1,"time":0}`:                                                     `a 0=1; timestamp 0="noon"`,
	`{"limits":{"a":[1,2],"b":[null,3],"c":{"min":-4},"d":{"max":{"max":5}},"e":null},"a":7}`: `a>1<2 42=7; b<3; c>-4; d.max<5`,
}

func TestParse(t *testing.T) {
	p := newParser()
	for body, want := range goodBodies {
		batch, err := p.Parse([]byte(body))
		if err != nil {
			t.Errorf("%s: %v", body, err)
		} else if got := describe(batch); got != want {
			t.Errorf("%s:\n got %s\nwant %s", body, got, want)
		}
	}
}

func TestTimesAreExact(t *testing.T) {
	for text, want := range map[string]int64{
		`1766286000.123456789`:                  1766286000123456789,
		`1766286000.1234567891234`:              1766286000123456789,
		`1.766286000000001e9`:                   1766286000000001000,
		`"1766286000.5"`:                        1766286000500000000,
		`1766286000250`:                         1766286000250000000,
		`1766286000250.5`:                       1766286000250500000,
		`"1766286000250001"`:                    1766286000250001000,
		`1766286000250000001`:                   1766286000250000001,
		`1.76628600025e18`:                      1766286000250000000,
		`-0.5`:                                  -500000000,
		`0e999`:                                 0,
		`9000000000`:                            9e18,
		`"2025-12-21T03:00:00.123456789Z"`:      1766286000123456789,
		`"2025-12-21T04:00:00,000000001+01:00"`: 1766286000000000001,
		`"2025-12-21 04:00:00+0100"`:            1766286000000000000,
		`"2025-12-21t03:00:00.25"`:              1766286000250000000,
		`"20251221T030000Z"`:                    1766286000000000000,
	} {
		batch, err := newParser().Parse([]byte(`{"time":` + text + `}`))
		if err != nil || batch.Newest != want {
			t.Errorf("%s: got %+v and %v, want %d", text, batch, err, want)
		}
	}
}

func TestAGivenTimeUnitOverridesTheSize(t *testing.T) {
	for name, want := range map[string]string{"ms": "a 1500000=1", "us": "a 1500=1", "s": "a 1500000000=1", "none": "time 42=1.5; a 42=1"} {
		p := newParser()
		p.TimeUnit, _ = ParseTimeUnit(name)
		if batch, err := p.Parse([]byte(`{"time":1.5,"a":1}`)); err != nil || describe(batch) != want {
			t.Errorf("%s: got %+v and %v, want %s", name, batch, err, want)
		}
	}
}

func TestWarnings(t *testing.T) {
	p := newParser()
	for body, want := range map[string]string{
		`{"a":"N","b":"1.2.3","value":1,"unit":"V","time":1,"ts":2,"valves":{"a":1}}`: ``,
		`{"a":"N"} {"a":"12.5","b":{"c":"-1e3"}}`:                                     `quoted numbers were kept as text in "a", "b.c": send them without quotes to chart them`,
		`{"a":["1","2","3","4","5","6","7"]}`:                                         `quoted numbers were kept as text in "a[0]", "a[1]", "a[2]", "a[3]", "a[4]" and 2 more: send them without quotes to chart them`,
		`{"valeus":{"a":1}} {"valeus":{"a":2}}`:                                       `the key "valeus" was kept as data: did you mean "values"?`,
		`{"value":{"a":1}}`:                                                           `the key "value" was kept as data: did you mean "values"?`,
		`{"a":1,"Units":{"a":"V"}}`:                                                   `the key "Units" was kept as data: did you mean "units"?`,
		`{"a":1,"ts":1766286000}`:                                                     `the key "ts" was kept as data: did you mean "time"?`,
	} {
		if batch, err := p.Parse([]byte(body)); err != nil || strings.Join(batch.Warnings, "|") != want {
			t.Errorf("%s: got %+v and %v, want %s", body, batch, err, want)
		}
	}
}

var badLines = map[string]string{
	`{"time":17662860002500000000}`:     "out of range",
	`{"timestamp":20000000000000}`:      "timestamp: 20000000000000 is out of range",
	`{"tiem":1,"values":{"a":1}}`:       `unknown key "tiem"`,
	`{"values":{"a":1},"unit":{}}`:      `unknown key "unit"`,
	`{"units":"V","values":{"a":1}}`:    "units: expected a JSON object",
	`{"limits":{"a":5}}`:                `limits: "a": expected [LOW, HIGH]`,
	`{"limits":{"a":[1,2,3]}}`:          "expected a closing bracket",
	`{"limits":{"a":[2,1]}}`:            "2 is above 1",
	`{"a":[1,}`:                         `"a[1]": expected a number`,
	`{"a":[1 2]}`:                       "a comma or a closing bracket",
	`{"a":` + strings.Repeat("[", 5000): "a name must have",
	`{"time":9223372036.854775807}`:     "out of range",
	`{"time":"9999-01-01T00:00:00Z"}`:   "outside the years",
	`{"time":"01/02/2026"}`:             "neither Unix seconds nor ISO 8601",
	`{"time":true}`:                     "time: expected Unix seconds",
	`{"values":[1]}`:                    "values: expected a JSON object",
	`{"values":{"a":1e999}}`:            "too large",
	`{"values":{"a":1,5}}`:              "expected a key",
	`{"values":{"a":}}`:                 `"a": expected a number`,
	`{"values":{"":1}}`:                 "a name must have",
	`{"values":{"a":1}`:                 "expected a comma or a closing brace",
	`{"values":{"a":"x}}`:               "no closing quote",
	`{"values":{"a":"\x"}}`:             "escape",
	"{\"units\":{\"a\":\"\xb0C\"}}":     "not UTF-8",
	`{'values':{}}`:                     "double quotes",
	`rpm=4200`:                          "expected a JSON object",
	`{"lap":1.5}`:                       "whole number",
	`{"lap":{"type":"inLap"}}`:          "needs a number",
	`{"event":{"text":"a","code":17}}`:  `unknown key "code"`,
}

func TestErrorsNameTheLineAndTheCause(t *testing.T) {
	p := newParser()
	for line, want := range badLines {
		_, err := p.Parse([]byte("{\"values\":{\"a\":1}}\r\n\r\n" + line + "\n{}\n"))
		if fault, ok := errors.AsType[*Error](err); !ok || fault.Line != 3 || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want line 3 and %q", line, err, want)
		}
		if batch, err := p.Parse([]byte(`{"values":{"a":2}}`)); err != nil || describe(batch) != "a 42=2" {
			t.Fatalf("after %s: got %+v and %v", line, batch, err)
		}
	}
}

func TestNamesAreBounded(t *testing.T) {
	p := newParser()
	p.MaxNames = 2
	if _, err := p.Parse([]byte(`{"values":{"a":1,"b":1}} {"values":{"a":1,"c":1}}`)); !errors.Is(err, ErrTooMany) {
		t.Errorf("got %v", err)
	}
	if _, err := p.Parse([]byte(`{"values":{"d":1,"e":1}}`)); err != nil {
		t.Errorf("names of an earlier body count: %v", err)
	}
	p.MaxNames = 1e6
	if _, err := p.Parse([]byte(`{"` + strings.Repeat("a", 1000) + `":[` + strings.Repeat("1,", 20_000) + `1]}`)); !errors.Is(err, ErrTooMany) {
		t.Errorf("20 MB of names: got %v", err)
	}
}

// FuzzParse takes encoding/json as the judge of each name's last value.
func FuzzParse(f *testing.F) {
	for _, bodies := range []map[string]string{goodBodies, badLines} {
		for body := range bodies {
			f.Add([]byte(body))
		}
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		batch, err := newParser().Parse(body)
		if err != nil {
			return
		}
		last := map[string][]any{}
		for _, s := range batch.Series {
			if len(s.Times) != len(s.Numbers)+len(s.Texts) {
				t.Fatalf("uneven series %+v", s)
			}
			if n := len(s.Numbers); n > 0 {
				last[s.Name] = append(last[s.Name], s.Numbers[n-1])
			} else if n := len(s.Texts); n > 0 {
				last[s.Name] = append(last[s.Name], s.Texts[n-1])
			}
		}
		var line map[string]any
		if json.Unmarshal(body, &line) != nil {
			return
		}
		values, given := line["values"].(map[string]any)
		if !given {
			values = line
			for _, key := range []string{"time", "timestamp", "event", "lap"} {
				delete(values, key)
			}
		}
		for name, want := range values {
			if strings.ContainsAny(name, ".[") {
				continue // A nested value may have the same name.
			}
			if kind := reflect.ValueOf(want).Kind(); kind == reflect.Float64 || kind == reflect.String {
				if got := last[name]; len(got) == 0 || got[0] != want && got[len(got)-1] != want {
					t.Fatalf("%q is %v, want %v", name, got, want)
				}
			}
		}
	})
}

func BenchmarkParse(b *testing.B) {
	for name, digits := range map[string]int{"3-decimals": 3, "full-precision": -1} {
		var body []byte
		for i := range 1000 {
			body = fmt.Appendf(body, `{"time": %d.%02d, "values": {"gear": "%d"`, 1766286000+i/100, i%100, i/200)
			for channel := range 20 {
				body = fmt.Appendf(body, `, "channel_%d": `, channel)
				body = strconv.AppendFloat(body, 500*math.Sin(float64(i*channel+1)), 'f', digits, 64)
			}
			body = append(body, "}}\n"...)
		}
		b.Run(name+"/ours", func(b *testing.B) {
			b.SetBytes(int64(len(body)))
			p := newParser()
			for b.Loop() {
				if _, err := p.Parse(body); err != nil {
					b.Fatal(err)
				}
			}
		})
		b.Run(name+"/baseline", func(b *testing.B) {
			b.SetBytes(int64(len(body)))
			for b.Loop() {
				for line := range bytes.Lines(body) {
					var decoded map[string]any
					if err := json.Unmarshal(line, &decoded); err != nil {
						b.Fatal(err)
					}
				}
			}
		})
	}
}
