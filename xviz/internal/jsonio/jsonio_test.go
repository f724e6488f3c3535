package jsonio

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
)

func TestNumbersAgreeWithStrconv(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 100_000 {
		f := float64(random.Int64N(1<<(1+i%62))) / powersOfTen[random.IntN(12)] * float64(1-i%3)
		if i%5 == 0 {
			f = math.Float64frombits(random.Uint64())
		}
		if math.IsNaN(f) {
			continue
		}
		text := AppendFloat(nil, f)
		if r := NewReader(text); r.Float() != f || !json.Valid(text) {
			t.Fatalf("%v became %s", f, text)
		}
		if f == 0 || math.Abs(f) < 1e-5 || math.Abs(f) > 1e20 {
			continue
		}
		if want := strconv.FormatFloat(f, 'f', -1, 64); string(text) != want {
			t.Fatalf("got %s, want %s", text, want)
		}
		if got, want := AppendFloat32(nil, float32(f)), strconv.FormatFloat(float64(float32(f)), 'f', -1, 32); string(got) != want {
			t.Fatalf("as float32, got %s, want %s", got, want)
		}
	}
}

func FuzzStringsAgreeWithEncodingJSON(f *testing.F) {
	for _, s := range []string{"", "plain and longer than a word", `a "quote" and a \`, "\x00\x1f\n", "速度\xff", `\\"`} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		theirs, _ := json.Marshal(s)
		var want, got string
		if err := json.Unmarshal(theirs, &want); err != nil {
			t.Fatal(err)
		}
		if err := json.Unmarshal(AppendString(nil, s), &got); err != nil || got != want {
			t.Errorf("wrote %q, %v; want %q", got, err, want)
		}
		if r := NewReader(theirs); string(r.Bytes()) != want {
			t.Errorf("misread %s", theirs)
		}
	})
}
