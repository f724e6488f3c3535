package main

import (
	"bufio"
	"bytes"
	"compress/zlib"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

const (
	canFrames   = 2_000_000
	canMessages = 40
)

// canSignalBits fill each message's eight bytes.
var canSignalBits = []int{16, 16, 12, 4, 8, 6, 2}

type canFrame struct {
	at   time.Duration
	id   uint32
	data [8]byte
}

var canFormats = []struct {
	name, ending string
	write        func(io.Writer, iter.Seq[canFrame])
}{
	{"candump", ".log", func(out io.Writer, frames iter.Seq[canFrame]) {
		for f := range frames {
			fmt.Fprintf(out, "(%.6f) can0 %03X#%X\n", epoch+f.at.Seconds(), f.id, f.data)
		}
	}},
	{"ASC", ".asc", func(out io.Writer, frames iter.Seq[canFrame]) {
		fmt.Fprint(out, "date Sun Jun 1 14:30:00.000 2025\nbase hex  timestamps absolute\ninternal events logged\n")
		for f := range frames {
			fmt.Fprintf(out, "%11.6f 1  %-15X Rx   d 8 % X  Length = 240015 BitCount = 124 ID = %d\n", f.at.Seconds(), f.id, f.data, f.id)
		}
	}},
	{"TRC", ".trc", func(out io.Writer, frames iter.Seq[canFrame]) {
		fmt.Fprint(out, ";$FILEVERSION=2.1\n;$STARTTIME=45809.6\n;$COLUMNS=N,O,T,B,I,d,R,L,D\n")
		number := 0
		for f := range frames {
			number++
			fmt.Fprintf(out, "%7d %13.3f DT 1      %04X Rx -  8    % X\n", number, 1000*f.at.Seconds(), f.id, f.data)
		}
	}},
	{"BLF", ".blf", writeBLF},
}

func (r *rig) can(ctx context.Context) error {
	dir, err := os.MkdirTemp(r.dir, "can")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	dbc := filepath.Join(dir, "bus.dbc")
	if err := os.WriteFile(dbc, canDBC(), 0o600); err != nil {
		return err
	}
	var log string
	var peak, highest float64
	importing := func(frames int) trial {
		return func(int) (took time.Duration, err error) {
			command := exec.CommandContext(ctx, r.xvizd, "import", log, "--replace", "--name", "log", "--data", filepath.Join(dir, "data"))
			took, peak, err = runExpecting(command, fmt.Sprintf("%d of %d decoded", frames, frames))
			highest = max(highest, peak)
			return took, err
		}
	}
	for _, format := range canFormats {
		log = filepath.Join(dir, "bus"+format.ending)
		if err := writeCANLog(log, format.write, canFrames); err != nil {
			return err
		}
		ours, err := alternate(1, r.slowRuns(), importing(canFrames))
		if err != nil {
			return err
		}
		peer, _, err := runExpecting(exec.CommandContext(ctx, python, "cmd/benchtable/can_peer.py", log, dbc), fmt.Sprint(canFrames*len(canSignalBits)))
		if err != nil {
			return err
		}
		fmt.Println(asFast(format.name+" import, 2 million frames of 7 signals", ours[0], peer, "python-can and cantools", 20))
	}
	short := highest
	if err := writeCANLog(log, writeBLF, 10*canFrames); err != nil {
		return err
	}
	if _, err := importing(10 * canFrames)(1); err != nil {
		return err
	}
	fmt.Println(memoryWithin("… peak memory", highest, 256*megabyte))
	fmt.Println(memoryAtMost("… peak memory at ten times the size", peak, short, "2 million frames:", alike))
	return nil
}

// runExpecting returns the time and peak memory of a program that must print a text.
func runExpecting(command *exec.Cmd, want string) (took time.Duration, peak float64, err error) {
	var output bytes.Buffer
	command.Stdout, command.Stderr = &output, &output
	began := time.Now()
	if err := command.Start(); err != nil {
		return 0, 0, err
	}
	ended := make(chan error)
	go func() { ended <- command.Wait() }()
	for poll := time.Tick(10 * time.Millisecond); ; {
		select {
		case <-poll:
			now, _ := (&process{command: command}).memory(residentPeak) // It is gone once the process ends.
			peak = max(peak, now)
		case err := <-ended:
			if err != nil || !strings.Contains(output.String(), want) {
				err = errors.Join(err, fmt.Errorf("%s did not print %q: %s", command, want, &output))
			}
			return time.Since(began), peak, err
		}
	}
}

func canDBC() []byte {
	dbc := []byte("VERSION \"\"\n\nBU_: ECU\n")
	for id := range canMessages {
		dbc = fmt.Appendf(dbc, "\nBO_ %d Message%d: 8 ECU\n", 0x100+id, id)
		start := 0
		for i, bits := range canSignalBits {
			dbc = fmt.Appendf(dbc, " SG_ Signal%d : %d|%d@1+ (0.25,-10) [0|0] \"V\" ECU\n", i, start, bits)
			start += bits
		}
	}
	return dbc
}

// writeCANLog makes a bus of 4,000 frames a second, with jitter, whose signals are waves with noise in their low bits.
func writeCANLog(path string, write func(io.Writer, iter.Seq[canFrame]), frames int) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	out, random := bufio.NewWriter(file), rand.New(rand.NewPCG(1, 1))
	write(out, func(yield func(canFrame) bool) {
		for n := range frames {
			f := canFrame{at: time.Duration(250*n+random.IntN(100)) * time.Microsecond, id: uint32(0x100 + n%canMessages)}
			word, start := uint64(0), 0
			for i, bits := range canSignalBits {
				wave := 0.5 + 0.45*math.Sin(f.at.Seconds()/float64(i+1)+float64(f.id)) + 0.001*random.Float64()
				word, start = word|uint64(math.Ldexp(wave, bits))<<start, start+bits
			}
			if binary.LittleEndian.PutUint64(f.data[:], word); !yield(f) {
				return
			}
		}
	})
	return errors.Join(out.Flush(), file.Close())
}

// writeBLF leaves errors to the writer, which keeps them.
func writeBLF(out io.Writer, frames iter.Seq[canFrame]) {
	const (
		fileHeaderBytes, headerBytes, containerBytes = 144, 32, 128 << 10
		containerType, deflated, frameType, nanos    = 10, 2, 1, 2
	)
	words := func(b []byte, values ...uint32) []byte {
		for _, v := range values {
			b = binary.LittleEndian.AppendUint32(b, v)
		}
		return b
	}
	_, _ = out.Write(append(words([]byte("LOGG"), fileHeaderBytes), make([]byte, fileHeaderBytes-8)...))
	var objects []byte
	flush := func() {
		var packed bytes.Buffer
		deflater := zlib.NewWriter(&packed)
		_, _ = deflater.Write(objects)
		_ = deflater.Close()
		header := words([]byte("LOBJ"), 16|1<<16, uint32(headerBytes+packed.Len()), containerType, deflated, 0, uint32(len(objects)), 0)
		_, _ = out.Write(append(append(header, packed.Bytes()...), make([]byte, packed.Len()%4)...))
		objects = objects[:0]
	}
	for f := range frames {
		objects = words(append(objects, "LOBJ"...), headerBytes|1<<16, headerBytes+16, frameType, nanos, 0, uint32(f.at), uint32(f.at>>32), 1|8<<24, f.id)
		if objects = append(objects, f.data[:]...); len(objects) >= containerBytes {
			flush()
		}
	}
	flush()
}
