package importtest

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

// Cuts cuts a file at so many places. Each part must be refused, or give the start of
// the whole's channels and say so. It returns how many were not refused.
func Cuts(t *testing.T, format files.Format, content []byte, places int) (read int) {
	t.Helper()
	whole := Bytes(t, format, content)
	for place := range places {
		size := (len(content) - 1) * (place + 1) / places
		part, err := Try(t, format, Alone(content[:size]), "log")
		if err != nil {
			if !strings.Contains(err.Error(), "cut short") {
				t.Errorf("%d bytes are refused with %q", size, err)
			}
			continue
		}
		read++
		lost := len(part.Channels) < len(whole.Channels)
		for _, c := range part.Channels {
			i := slices.IndexFunc(whole.Channels, func(all *Channel) bool {
				return (all.Name == c.Name || strings.HasSuffix(all.Name, "/"+c.Name)) && c.isStartOf(all)
			})
			if i < 0 {
				t.Fatalf("with %d bytes, %q is not the start of a channel of the whole", size, c.Name)
			}
			lost = lost || len(c.Times) < len(whole.Channels[i].Times)
		}
		if lost && !strings.Contains(fmt.Sprint(part.Details["warning"]), "cut short") {
			t.Errorf("with %d bytes, samples are lost, and the warnings are %q", size, part.Report.Warnings)
		}
	}
	return read
}

func (c *Channel) isStartOf(all *Channel) bool {
	count := len(c.Times)
	if count > len(all.Times) || !slices.Equal(c.Times, all.Times[:count]) {
		return false
	}
	if c.Texts != nil {
		return all.Texts != nil && slices.Equal(c.Texts, all.Texts[:count])
	}
	return slices.Compare(c.Numbers, all.Numbers[:count]) == 0
}

// Fuzz checks that any content is imported, or refused as the file's own fault.
// Beside the seeds, a plain test run tries some copies of each with bytes changed.
func Fuzz(f *testing.F, format files.Format, seeds ...[]byte) {
	const copies = 12
	random := rand.New(rand.NewPCG(1, 1))
	for _, seed := range seeds {
		f.Add(seed)
		for range copies {
			damaged := slices.Clone(seed)
			for range 1 + len(seed)/200 {
				damaged[random.IntN(len(seed))] = []byte{0, 1, 0x7f, 0xff, byte(random.Uint32())}[random.IntN(5)]
			}
			f.Add(damaged)
		}
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		if l, err := Try(t, format, Alone(content), "log"); err == nil && l.TimeRange == nil {
			t.Error("a file without samples was not refused")
		}
	})
}

// FuzzMetadata is many times faster than [Fuzz], as it ends where a recording would be made.
func FuzzMetadata(f *testing.F, format files.Format, seeds ...[]byte) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	enough := errors.New("the metadata has been read")
	f.Fuzz(func(t *testing.T, content []byte) {
		info, err := Alone(content).Stat("log")
		Check(t, err)
		file := files.File{ReaderAt: bytes.NewReader(content), Info: info, Progress: func(float64) {}}
		listing := format.Describe(t.Context(), file, &rta.Session{})
		_, err = format.Read(t.Context(), file, func() (*store.Writer, error) { return nil, enough })
		if !errors.As(err, new(files.Fault)) && (listing != nil || !errors.Is(err, enough)) {
			t.Errorf("listing gave %v, and reading %v", listing, err)
		}
	})
}
