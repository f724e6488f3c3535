package channels_test

import (
	"context"
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/internal/channels"
	"github.com/xvizd/xvizd/logs/internal/channels/importtest"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// written returns the recording of what a function adds to some channels.
func written(t *testing.T, all []*channels.Channel, add func(*channels.Writer)) *importtest.Log {
	t.Helper()
	return importtest.Bytes(t, files.Format{
		Describe: func(context.Context, files.File, *rta.Session) error { return nil },
		Read: func(ctx context.Context, file files.File, stage func() (*store.Writer, error)) (files.Report, error) {
			w, err := channels.NewWriter(channels.NewSource(ctx, file), &channels.Header{Start: 1e18}, all, stage)
			importtest.Check(t, err)
			add(w)
			return w.Finish(time.Time{})
		},
	}, nil)
}

func evenTimes(count int) []int64 {
	times := make([]int64, count)
	channels.Even{Origin: 1e18, Step: 1}.Fill(times, 0)
	return times
}

// exactly is the number in a record, by arithmetic that has no word size.
func exactly(n channels.Number, record []byte) float64 {
	b := slices.Clone(record[n.Offset:n.End()])
	if !n.BigEndian {
		slices.Reverse(b)
	}
	v, size := new(big.Int).SetBytes(b), new(big.Int).Lsh(big.NewInt(1), uint(n.Bits))
	if v.Mod(v.Rsh(v, uint(n.Shift)), size); n.Kind == channels.Signed && v.Bit(n.Bits-1) == 1 {
		v.Sub(v, size)
	}
	f, _ := v.Float64()
	return f
}

func TestIntegersOfAnySizeAtAnyBit(t *testing.T) {
	const count, size = 300, 11
	records := channels.Records{Data: make([]byte, count*size), Size: size, Count: count}
	_, _ = rand.NewChaCha8([32]byte{}).Read(records.Data)
	var numbers []channels.Number
	var all []*channels.Channel
	for bits := 1; bits <= 64; bits++ {
		for form := range 8 {
			n := channels.Number{Kind: channels.Kind(form & 1), BigEndian: form&2 != 0, Offset: bits % 3, Shift: form / 4 * (1 + bits%7), Bits: bits}
			numbers, all = append(numbers, n), append(all, &channels.Channel{Type: n.Type()})
		}
	}
	l := written(t, all, func(w *channels.Writer) {
		for i, n := range numbers {
			w.Records(all[i], evenTimes(count), n, records, nil)
		}
	})
	for i, n := range numbers {
		for k := range count {
			if got, want := l.Channels[i].Numbers[k], exactly(n, records.At(k)); got != want {
				t.Fatalf("%+v in record %d is %v, want %v", n, k, got, want)
			}
		}
	}
}

func TestEveryNameIsUnique(t *testing.T) {
	all := []*channels.Channel{{Name: "v", Group: "A"}, {Name: "v", Group: "B"}, {Name: "v", Group: "B"}, {Name: "w", Group: "B"}, {Name: "w", Group: "Empty"}, {}}
	written(t, all, func(w *channels.Writer) {
		for i, c := range all {
			w.Numbers(c, evenTimes(1), []float64{float64(i)}, []bool{c.Group != "Empty"})
		}
	}).Want(t, "A/v: [0]", "B/v: [1]", "B/v 2: [2]", "w: [3]", "Channel 6: [5]")
}

func TestTextsBeyondTheDictionaryAreKept(t *testing.T) {
	c, texts := &channels.Channel{Name: "message"}, make([]string, 1500)
	for i := range texts {
		texts[i] = strconv.Itoa(i)
	}
	l := written(t, []*channels.Channel{c}, func(w *channels.Writer) { w.Texts(c, evenTimes(len(texts)), texts, nil) })
	kept := make([]string, len(texts))
	for _, part := range l.Channels {
		for i, at := range part.Times {
			if part.Name == "message" {
				kept[at/1e9-1e9] = part.Texts[i]
			}
		}
	}
	if !slices.Equal(kept, texts) {
		t.Errorf("the texts are %q", kept)
	}
}

func TestAClockLosesNoSampleSilently(t *testing.T) {
	const none = channels.NoTime
	for _, test := range []struct {
		given, want []int64
		warnings    string
	}{
		{[]int64{0, 0, 0, 5000}, []int64{0, 1000, 2000, 5000}, `[]`},
		{[]int64{0, 10, 20, 0, 10}, []int64{0, 10, 20, 30, 40}, `[restarts of the time of "g": 1; each run was put after the one before]`},
		{[]int64{0, 20, 10, 30}, []int64{0, 20, 10, 30},
			`[samples of "g" that are earlier than the one before: 1; they were put in order of time, and of two at one time the later is kept]`},
		{[]int64{0, none, 10}, []int64{0, none, 10}, `[samples of "g" that were left out, as they have no valid time: 1]`},
	} {
		var clock channels.Clock
		var header channels.Header
		times := slices.Clone(test.given)
		valid := clock.Separate(times)
		clock.Report(&header, "g")
		if !slices.Equal(times, test.want) || slices.Index(valid, false) != slices.Index(times, none) || fmt.Sprint(header.Warnings()) != test.warnings {
			t.Errorf("%v became %v, valid where %v, with %q", test.given, times, valid, header.Warnings())
		}
	}
}
