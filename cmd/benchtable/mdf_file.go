package main

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"

	"github.com/klauspost/compress/zlib"
)

const (
	// Each record has a time, then mdfSets of the channels of mdfSet.
	mdfSets        = 20
	mdfSetBytes    = 20
	mdfRecordBytes = 8 + mdfSets*mdfSetBytes
	// mdfBlockRecords stay within the standard's 4 MiB for a compressed block.
	mdfBlockRecords = 10_000
)

// mdfSet is a mix as from an engine controller: states, scaled counts and floats.
var mdfSet = []struct {
	dataType, offset, bytes uint8
	scaled                  bool
}{{0, 0, 1, false}, {0, 1, 1, true}, {2, 2, 2, true}, {4, 4, 4, false}, {4, 8, 4, false}, {4, 12, 8, false}}

// mdfRasters are the periods of the groups, in milliseconds.
var mdfRasters = []int{1, 2, 10, 100}

// mdfFile writes blocks one after another. Its writer keeps any error.
type mdfFile struct {
	out      *bufio.Writer
	at       int64
	compress bool
}

// block returns the new block's place.
func (f *mdfFile) block(id string, links []int64, fields ...any) int64 {
	var content bytes.Buffer
	for _, field := range append([]any{links}, fields...) {
		_ = binary.Write(&content, binary.LittleEndian, field)
	}
	at, length := f.at, 24+content.Len()
	head, _ := binary.Append([]byte("##"+id+"\x00\x00\x00\x00"), binary.LittleEndian, []int64{int64(length), int64(len(links))})
	for _, part := range [][]byte{head, content.Bytes(), make([]byte, -length&7)} {
		_, _ = f.out.Write(part)
		f.at += int64(len(part))
	}
	return at
}

// writeMDF makes a sorted MDF 4.1 file of about so many bytes of records, and returns how many samples it holds.
func writeMDF(path string, size float64, compress bool) (samples int, err error) {
	file, err := os.Create(path)
	if err != nil {
		return 0, err
	}
	f, recordsPerMillisecond := &mdfFile{out: bufio.NewWriter(file), at: 64, compress: compress}, 0.0
	_, _ = fmt.Fprintf(f.out, "MDF     4.10    bench   \x00\x00\x00\x00\x9a\x01%s", make([]byte, 34))
	header := f.block("HD", make([]int64, 6), int64(epoch*1e9), [24]byte{})
	for _, period := range mdfRasters {
		recordsPerMillisecond += 1 / float64(period)
	}
	var last int64
	for _, period := range mdfRasters {
		records := int(size / mdfRecordBytes / recordsPerMillisecond / float64(period))
		last = f.block("DG", []int64{last, f.group(period, records), f.records(period, records), 0}, [8]byte{})
		samples += records * mdfSets * len(mdfSet)
	}
	err = f.out.Flush()
	_, linking := file.WriteAt(binary.LittleEndian.AppendUint64(nil, uint64(last)), header+24)
	// Otherwise the first import would wait for the disk to take this file too.
	return samples, errors.Join(err, linking, file.Sync(), file.Close())
}

func (f *mdfFile) group(period, records int) int64 {
	var last int64
	add := func(name string, kind, sync, dataType uint8, offset, size int, conversion int64) {
		links := []int64{last, 0, f.block("TX", nil, []byte(name+"\x00")), 0, conversion, 0, 0, 0}
		last = f.block("CN", links, []uint8{kind, sync, dataType, 0}, uint32(offset), uint32(8*size), [60]byte{})
	}
	for set := range mdfSets {
		for i, c := range mdfSet {
			var linear int64
			if c.scaled {
				linear = f.block("CC", make([]int64, 4), []uint16{1, 0, 0, 2}, []float64{0, 0, -40, 0.25})
			}
			add(fmt.Sprintf("signal_%dms_%d_%d", period, set, i), 0, 0, c.dataType, 8+set*mdfSetBytes+int(c.offset), int(c.bytes), linear)
		}
	}
	add("time", 2, 1, 4, 0, 8, 0)
	return f.block("CG", []int64{0, last, 0, 0, 0, 0}, []int64{0, int64(records), 0, mdfRecordBytes})
}

// records writes waves with noise, at times with jitter, and returns the place of their list.
func (f *mdfFile) records(period, count int) int64 {
	le, random := binary.LittleEndian, rand.New(rand.NewPCG(1, uint64(period)))
	links, block := []int64{0}, make([]byte, 0, mdfBlockRecords*mdfRecordBytes)
	for n := range count {
		seconds := float64(1000*period*n+random.IntN(50)) / 1e6
		block = le.AppendUint64(block, math.Float64bits(seconds))
		for set := range mdfSets {
			wave, noise := math.Sin(seconds/float64(set+1)), random.Float64()
			block = le.AppendUint16(append(block, byte(3+3*wave), byte(128+100*wave+noise)), uint16(int16(9000*wave+16*noise)))
			block = le.AppendUint32(le.AppendUint32(block, math.Float32bits(float32(80*wave+noise))), math.Float32bits(float32(wave*wave)))
			block = le.AppendUint64(block, math.Float64bits(12*wave+noise/100))
		}
		if len(block) == cap(block) || n == count-1 {
			links, block = append(links, f.data(block)), block[:0]
		}
	}
	list := f.block("DL", links, []uint32{1, uint32(len(links) - 1)}, int64(cap(block)))
	if f.compress {
		return f.block("HL", []int64{list}, [8]uint8{1, 0, 1})
	}
	return list
}

// data compresses as measurement tools do: it transposes, then deflates.
func (f *mdfFile) data(records []byte) int64 {
	if !f.compress {
		return f.block("DT", nil, records)
	}
	var packed bytes.Buffer
	deflater, _ := zlib.NewWriterLevel(&packed, zlib.BestSpeed)
	column := make([]byte, len(records)/mdfRecordBytes)
	for offset := range mdfRecordBytes {
		for i := range column {
			column[i] = records[i*mdfRecordBytes+offset]
		}
		_, _ = deflater.Write(column)
	}
	_ = deflater.Close()
	return f.block("DZ", nil, []byte("DT\x01\x00"), uint32(mdfRecordBytes), []int64{int64(len(records)), int64(packed.Len())}, packed.Bytes())
}
