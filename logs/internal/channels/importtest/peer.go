package importtest

import (
	"encoding/json"
	"math"
	"regexp"
	"slices"
	"testing"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/internal/testkit/peers"
)

// Reference is a file as a peer reads it.
type Reference struct {
	Path     string
	Channels []struct {
		Name, Unit string
		// Origin is in nanoseconds, and Times are seconds from it. They are absent where the file has none.
		Origin int64
		Times  []float64
		// Values are numbers and texts, or null for a number that is not finite.
		Values []any
	}
}

// References returns those that a Python program prints as a JSON array.
func References(t testing.TB, args ...string) (references []Reference) {
	t.Helper()
	Check(t, json.Unmarshal(peers.RunPython(t, args...), &references))
	if len(references) == 0 {
		t.Fatal("the peer read no file")
	}
	return references
}

type sample struct {
	time  int64
	value any
}

// Compare checks every sample of every channel, and that neither side has a channel more.
func (l *Log) Compare(t testing.TB, r Reference) {
	t.Helper()
	left := slices.Clone(l.Channels)
	for _, want := range r.Channels {
		var numbers, texts []sample
		for i, value := range want.Values {
			s := sample{math.MinInt64, value}
			if want.Times != nil {
				s.time = want.Origin + int64(math.Round(want.Times[i]*1e9))
			}
			if _, isText := value.(string); isText {
				texts = append(texts, s)
			} else if value != nil {
				numbers = append(numbers, s)
			}
		}
		// Channels are in the file's order, and one whose name repeats has its group's in front.
		name := regexp.MustCompile(`(^|/)` + regexp.QuoteMeta(want.Name) + `( \d+)?( \(text\))?$`)
		for _, samples := range [][]sample{numbers, texts} {
			if len(samples) == 0 && (len(numbers) > 0 || len(texts) > 0) {
				continue
			}
			i := slices.IndexFunc(left, func(c *Channel) bool { return name.MatchString(c.Name) })
			if i < 0 && len(samples) > 0 {
				t.Errorf("%q is missing; warnings: %q", want.Name, l.Report.Warnings)
			} else if i >= 0 {
				if left[i].compare(t, samples); left[i].Texts == nil && want.Unit != "" && left[i].Unit != want.Unit {
					t.Errorf("%q is in %q, want %q", want.Name, left[i].Unit, want.Unit)
				}
				left = slices.Delete(left, i, i+1)
			}
		}
	}
	for _, c := range left {
		t.Errorf("the peer has no %q", c.Name)
	}
	if listed := l.Listed.TimeRange; listed != nil && *listed != *l.TimeRange {
		t.Errorf("listed as %v, but spans %v", listed, l.TimeRange)
	}
}

func (c *Channel) compare(t testing.TB, want []sample) {
	t.Helper()
	// slack is the step between samples that share a time, which is also about what float64 keeps of a date.
	const slack = 1000
	var got []sample
	for i, v := range c.Numbers {
		if c.Texts != nil {
			got = append(got, sample{c.Times[i], c.Texts[i]})
		} else if number.Finite(v) {
			got = append(got, sample{c.Times[i], v})
		}
	}
	if len(got) != len(want) {
		t.Errorf("%q has %d samples, want %d", c.Name, len(got), len(want))
		return
	}
	for i, w := range want {
		x, isNumber := got[i].value.(float64)
		y, wantsNumber := w.value.(float64)
		sameValue := got[i].value == w.value || isNumber && wantsNumber && math.Abs(x-y) <= 1e-9*max(math.Abs(y), 1e-3)
		if !sameValue || w.time != math.MinInt64 && (got[i].time < w.time-slack || got[i].time > w.time+slack) {
			t.Errorf("sample %d of %q is %v, want %v", i, c.Name, got[i], w)
			return
		}
	}
}
