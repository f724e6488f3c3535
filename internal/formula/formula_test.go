package formula_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/internal/formula"
)

var channels = map[string]float64{
	"a": 6, "b": -2, "gap": math.NaN(), "GPS Speed": 50, "imu.ax": 0.5, "cells[3]": 4, "température": 20, "count": 3,
	"state": formula.TextValue("idle"), "other": formula.TextValue("idle"), "gear": formula.TextValue("3"),
}

// compute runs a formula on more samples than go through a program at once.
func compute(f *formula.Formula) (float64, error) {
	const samples = 700
	var inputs [][]float64
	program, err := formula.Compile(f.Root, func(t *formula.Term) (formula.Operand, error) {
		value, known := channels[t.Name]
		if !known {
			return formula.Operand{}, errors.New("no channel " + t.Name)
		}
		inputs = append(inputs, make([]float64, samples))
		for i := range samples {
			inputs[len(inputs)-1][i] = value
		}
		return formula.Operand{Input: len(inputs) - 1}, nil
	})
	if err != nil {
		return 0, err
	}
	out := make([]float64, samples)
	program.NewMachine().Run(out, inputs)
	if math.Float64bits(out[0]) != math.Float64bits(out[samples-1]) {
		return 0, errors.New("equal inputs gave different results")
	}
	return out[0], nil
}

func TestValues(t *testing.T) {
	missing := math.NaN()
	for source, want := range map[string]float64{
		"a": 6, "a * b + 1": -11, "(a + b) * (a - b) / (a * a - 4)": 1, "7 / 2": 3.5, "a % 4": 2, "-b ^ 2": -4, "2 ** 3 ** 2": 512, "+a": 6,
		`ch("GPS Speed") / 2 + imu.ax + cells[3] + température + count`: 52.5,
		"a > 5": 1, "a < 6": 0, "a <= 6": 1, "b >= 0": 0, "a == 6": 1, "a != 6": 0, "b < 0 < a": 1, "0 < b < a": 0,
		"a > 0 and b > 0": 0, "a > 0 || b > 0": 1, "not (a > 7)": 1, "!a": 0, "true && a": 1,
		"a > 5 ? b : 1": -2, "if a > 7 { 1 } else { 2 }": 2, "a in [1, 6]": 1, "a not in [1, 6]": 0,
		"bit(a, 1)": 1, "bit(a, 0)": 0, "bit(b, 40)": 1, "bitand(a, 0x3)": 2, "bitor(a, 1)": 7, "bitxor(a, 0b11)": 5, "bitshl(a, 2)": 24, "bitshr(a, 1)": 3,
		"abs(b) + sqrt(a + 3)": 5, "min(a, b, 0)": -2, "max(a, b)": 6, "clamp(a, 0, 5)": 5, "sign(b)": -1, "round(a / 4)": 2, "floor(b / 4)": -1,
		"hypot(a, 8)": 10, "log(exp(a))": 6, "log10(a + 94)": 2, "degrees(atan2(a, a))": 45, "cos(pi * a)": 1,
		`state == "idle"`: 1, `state != "run"`: 1, "state == other": 1, `state in ["run", "idle"]`: 1, `a == "idle"`: 0, "state == 1": 0,
		`gear == "3"`: 1, "gear * 2": 6, `(a > 0 ? "x" : "y") == "x"`: 1, `"http://a" == state`: 0,
		"gap + 1": missing, "gap > 1": missing, "gap == gap": missing, "not gap": missing, "gap ? 1 : 2": missing, "max(gap, 1)": missing,
		"bit(gap, 0)": missing, "gap ^ 0": missing, "state > 1": missing, "gap and a": missing,
		"gap or a": 1, "gap and 0": 0, "gap ?? 4": 4, "(a / 0) ?? 4": 4, "a ?? 4": 6,
	} {
		f, err := formula.Parse(source)
		var got float64
		if err == nil {
			got, err = compute(f)
		}
		if err != nil || math.IsNaN(got) != math.IsNaN(want) || math.Abs(got-want) > 1e-12 {
			t.Errorf("%s = %v, %v; want %v", source, got, err, want)
		}
	}
}

func TestMistakesNameTheirPlace(t *testing.T) {
	for _, c := range []struct{ source, at, problem string }{
		{"a * ", "", "ends too soon"},
		{"", "", "ends too soon"},
		{"é + sqr(a)", "sqr", "did you mean sqrt?"},
		{"GPS Speed * 2", "Speed", `ch("GPS Speed")`},
		{"a = 1", "=", "=="},
		{"a & 4", "&", "bitand"},
		{"a | 4", "4", "bitor"},
		{"a // 2", "//", "floor"},
		{"a * ) b", ")", "out of place"},
		{"not a > 1", ">", "not (a > b)"},
		{"atan2(a)", "atan2", "takes 2 arguments, not 1"},
		{"smooth(a)", "smooth", "a value and seconds"},
		{"smooth(a, b)", "b", "seconds"},
		{"delay(a, -1)", "-", "above 0"},
		{`"rpm" * 2`, `"rpm"`, `ch("rpm")`},
		{`a + 1 == "x"`, "==", "number with text"},
		{"ch(a)", "ch", "in quotes"},
		{"1..9999999", "..", "no operator"},
		{"let x = 1; x", "x", "one expression"},
		{`now()`, "now", "no function now"},
		{`repeat("x", 9)`, "repeat", "no function"},
		{`a.Close()`, "Close", "only a function"},
		{strings.Repeat("a+", 1000) + "b", "b", "at most 2000 characters"},
		{strings.Repeat("0<(", 40) + "a" + strings.Repeat(")<1", 40), "*", "at most 4000 terms"},
	} {
		_, err := formula.Parse(c.source)
		mistake, ok := errors.AsType[*formula.Error](err)
		if !ok || !strings.Contains(mistake.Problem, c.problem) || c.at != "*" && string([]rune(c.source)[mistake.From:mistake.To]) != c.at {
			t.Errorf("%.40s: got %#v, want %q at %q", c.source, err, c.problem, c.at)
		}
	}
}

func TestSet(t *testing.T) {
	set, err := formula.ParseSet(map[string]string{"speed": "speed * 3.6", "twice": "speed + speed", "off": ""}, strings.TrimSpace)
	if err != nil || set.Terms != 3+3+3 {
		t.Errorf("got %d terms and %v", set.Terms, err)
	}
	_, err = formula.ParseSet(map[string]string{"a": "b", "b": "1 + c", "c": "2 * b"}, strings.TrimSpace)
	if mistake, ok := errors.AsType[*formula.Error](err); !ok || mistake.Name != "c" || mistake.From != 4 || !strings.HasSuffix(err.Error(), "b, c, b") {
		t.Errorf("got %v", err)
	}
}

func TestNearest(t *testing.T) {
	names := []string{"rpm", "Engine/OilTemp", "Dyno/Torque", "GPS Speed"}
	for name, want := range map[string]string{"rmp": "rpm", "torqe": "Dyno/Torque", "oil": "Engine/OilTemp", "gps_speed": "GPS Speed", "lambda": ""} {
		if got := formula.Nearest(name, names); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{`a > 1 ? smooth(b, "1s") : -imu.ax ^ 2`, `state in ["é", 'x']`, "cells[3] ?? a?.b", "if a { 1 } else { 2 }", "-(a)^2;"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, source string) {
		_, _ = formula.ParseConversion(source)
		parsed, err := formula.Parse(source)
		if err == nil {
			_, _ = compute(parsed)
		} else if m, ok := errors.AsType[*formula.Error](err); !ok || m.From < 0 || m.From > m.To || m.To > len([]rune(source)) || m.Error() == "" {
			t.Errorf("the mistake has no place: %#v", err)
		}
	})
}
