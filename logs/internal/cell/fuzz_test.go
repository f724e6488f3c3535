package cell

import (
	"math"
	"strconv"
	"testing"
)

// FuzzCell holds numbers to strconv's, and checks that guarded text comes back as itself.
func FuzzCell(f *testing.F) {
	for _, seed := range []string{
		"0.1", "-0", "9007199254740993", "1e23", "123456789012345678901.5", "4.9e-324", "1e999", ".5", "5.", "1,234.5 kg",
		"2024-05-16T07:08:09.5+02:00", "-1 days +23:59:59", "45°30'15\" S", "'=x", " a", "Speed (km/h)",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got, ok := ParseFloat([]byte(text), '.'); ok {
			if want, err := strconv.ParseFloat(text, 64); err != nil || math.Float64bits(got) != math.Float64bits(want) {
				t.Errorf("%q is %v, but strconv gives %v, %v", text, got, want, err)
			}
		}
		guarded := []byte(Guard(text))
		if KindOf(guarded) != Text || string(Unguard(guarded)) != text {
			t.Errorf("%q, guarded as %q, comes back as %q of kind %d", text, guarded, Unguard(guarded), KindOf(guarded))
		}
	})
}
