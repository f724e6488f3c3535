package text_test

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/xvizd/xvizd/logs/text"
)

// writeLog writes 100,000 rows at 100 Hz of 32 noisy channels with 0 to 3 decimals: about 20 MB.
func writeLog(b *testing.B) *os.File {
	file, err := os.Create(filepath.Join(b.TempDir(), "log.csv"))
	check(b, err)
	b.Cleanup(func() { check(b, file.Close()) })
	const rows, columns = 100_000, 32
	w, noise := bufio.NewWriter(file), rand.New(rand.NewPCG(1, 2))
	fmt.Fprint(w, "Time (s)")
	for c := range columns {
		fmt.Fprintf(w, ",Sensor %d (kPa)", c)
	}
	for r := range rows {
		fmt.Fprintf(w, "\n%.2f", float64(r)/100)
		for c := range columns {
			fmt.Fprintf(w, ",%.*f", c%4, float64(10*c+10)*math.Sin(float64(r)/float64(200+c))+noise.NormFloat64()/4)
		}
	}
	fmt.Fprintln(w)
	check(b, w.Flush())
	return file
}

// BenchmarkImport sets a whole import, up to the synced recording, against parsing alone.
func BenchmarkImport(b *testing.B) {
	file := writeLog(b)
	info, err := file.Stat()
	check(b, err)
	b.Run("ours", func(b *testing.B) {
		b.SetBytes(info.Size())
		into := newStore(b)
		for b.Loop() {
			_, err := text.Import(b.Context(), into, "log", file, text.Options{}, nil)
			check(b, err)
		}
	})
	b.Run("baseline", func(b *testing.B) {
		b.SetBytes(info.Size())
		for b.Loop() {
			check(b, parseOnly(io.NewSectionReader(file, 0, info.Size())))
		}
	})
}

func parseOnly(r io.Reader) error {
	reader := csv.NewReader(bufio.NewReaderSize(r, 256<<10))
	reader.ReuseRecord = true
	_, err := reader.Read()
	for err == nil {
		var cells []string
		cells, err = reader.Read()
		for _, cell := range cells {
			if _, err := strconv.ParseFloat(cell, 64); err != nil {
				return err
			}
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}
