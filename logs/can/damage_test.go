package can_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	bus "github.com/xvizd/xvizd/internal/can"
	"github.com/xvizd/xvizd/logs/can"
	"github.com/xvizd/xvizd/logs/files"
)

func gzipped(text string) string {
	var packed bytes.Buffer
	deflater := gzip.NewWriter(&packed)
	_, _ = deflater.Write([]byte(text))
	_ = deflater.Close()
	return packed.String()
}

func TestALogThatIsCutInItsLastFrameGivesWhatIsWhole(t *testing.T) {
	const candump = "(1.0) can0 100#1111\n"
	frames := blfOf(container(classicFrame(time.Second, 0x1111)), container(classicFrame(2*time.Second, 0x2222)))
	for name, c := range map[string]struct {
		log string
		// from is how far before the end the cuts begin, and spare what can go unnoticed.
		from, spare int
	}{
		"candump": {candump + "(2.0) can0 100#2222\n", 19, 1},
		"columns": {"(1.0) can0 100 [2] 11 11\n(2.0) can0 100 [2] 22 22\n", 24, 1},
		"ASC":     {hexASC + "1.0 1 100 Rx d 2 11 11\n2.0 1 100 Rx d 2 22 22\n", 22, 1},
		"TRC":     {";$FILEVERSION=2.0\n1 1.0 DT 0100 Rx 2 11 11\n2 2.0 DT 0100 Rx 2 22 22\n", 24, 1},
		"BLF":     {frames, 40, 0},
		"gzip":    {gzipped(candump + "(2.0) can0 100#2222\n"), 12, 0},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			into := newStore(t)
			for lost := c.spare + 1; lost <= c.from; lost++ {
				check(t, importInto(t, into, c.log[:len(c.log)-lost], engineDBC, can.Options{}))
				got := readAll(t, into, "log")
				if !slices.Contains([]string{"[4369]", "[4369 8738]"}, got.values("Engine/RPM")) || !strings.Contains(got.warning(), "cut short") {
					t.Errorf("less %d bytes: got %s, and the warning %q", lost, got.values("Engine/RPM"), got.warning())
				}
			}
		})
	}
}

func TestALogWithNothingToGiveIsRefusedWithTheCause(t *testing.T) {
	into := newStore(t)
	for log, want := range map[string]string{
		hexASC:                               "holds no CAN frames",
		hexASC + "1.0 1 Engine Rx d 1 00\n":  "it has a name in place of its id",
		blfOf():                              "holds no CAN frames",
		blfOf()[:50]:                         "cut short inside its header",
		"LOGG\xff\xff\xff\x7f" + blfOf()[8:]: "it claims 2147483647 bytes",
		"PK\x03\x04 is what a zip file starts with": "it is no BLF file",
	} {
		if err := importInto(t, into, log, engineDBC, can.Options{}); !errors.As(err, new(files.Fault)) || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v, want %s", log, err, want)
		}
	}
}

// FuzzImport checks that any bytes give a recording that can be read, or else a fault of the file.
func FuzzImport(f *testing.F) {
	f.Add(textLogs[0].log, "")
	f.Add(blfOf(blfObjects), engineDBC)
	into := newStore(f)
	f.Fuzz(func(t *testing.T, log, dbc string) {
		if err := importInto(t, into, log, dbc, can.Options{}); err == nil {
			readAll(t, into, "log")
		} else if !errors.As(err, new(files.Fault)) {
			t.Fatal(err)
		}
	})
}

// parse checks that a parser ends, and gives only frames that a bus could carry.
func parse(t *testing.T, log string) {
	const longestMessage = 1785
	_ = can.ReadFrames(log, func(frame *bus.Frame) error {
		if frame.Bus == "" || len(frame.Data) > longestMessage || frame.ID != bus.NewID(uint32(frame.ID), false) {
			t.Fatalf("%q gave %+v", log, frame)
		}
		return nil
	})
}

func TestParsersOutlastRandomDamage(t *testing.T) {
	t.Parallel()
	logs := []string{blfOf(blfObjects), blfOf(container(blfObjects), container(blfObjects))}
	for _, c := range textLogs {
		logs = append(logs, c.log[:min(len(c.log), 1000)])
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		log := []byte(logs[random.IntN([]int{2, len(logs)}[random.IntN(2)])])
		for range 1 + random.IntN(4) {
			switch at := random.IntN(len(log)); random.IntN(3) {
			case 0:
				log[at] = byte(random.Uint32())
			case 1:
				log[at] = log[random.IntN(len(log))]
			default:
				log = slices.Delete(log, at+1, min(len(log), at+1+random.IntN(8)))
			}
		}
		parse(t, string(log))
	}
}

func fuzzText(f *testing.F, names ...string) {
	for _, c := range textLogs {
		if slices.Contains(names, strings.Fields(c.name)[0]) {
			f.Add([]byte(c.log))
		}
	}
	f.Fuzz(func(t *testing.T, content []byte) { parse(t, string(content)) })
}

func FuzzCandump(f *testing.F) { fuzzText(f, "candump", "candump's", "frames", "UTF-16") }
func FuzzASC(f *testing.F)     { fuzzText(f, "ASC") }
func FuzzTRC(f *testing.F)     { fuzzText(f, "TRC") }

func FuzzBLF(f *testing.F) {
	f.Add(blfObjects)
	f.Add(container(blfObjects))
	f.Fuzz(func(t *testing.T, content []byte) { parse(t, blfOf(content)) })
}
