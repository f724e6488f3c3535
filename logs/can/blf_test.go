package can_test

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xvizd/xvizd/logs/can"
)

func pack(values ...any) (b []byte) {
	for _, v := range values {
		b, _ = binary.Append(b, binary.LittleEndian, v)
	}
	return b
}

// object has a header of version 1, and the padding that Vector's tools write.
func object(kind, flags uint32, ticks int64, body ...any) []byte {
	content := pack(body...)
	return pack([]byte("LOBJ"), []uint16{32, 1}, []uint32{uint32(32 + len(content)), kind, flags, 0}, ticks, content, make([]byte, len(content)%4))
}

func classicFrame(at time.Duration, rpm uint64) []byte {
	return object(1, 2, int64(at), []byte{1, 0, 0, 2}, uint32(0x100), rpm)
}

func container(content []byte) []byte {
	var packed bytes.Buffer
	deflater := zlib.NewWriter(&packed)
	_, _ = deflater.Write(content)
	_ = deflater.Close()
	return pack([]byte("LOBJ"), []uint16{16, 1}, []uint32{uint32(32 + packed.Len()), 10, 2, 0, uint32(len(content)), 0}, packed.Bytes(), make([]byte, packed.Len()%4))
}

// blfOf starts at noon on 1 June 2025, and says that it lasts a minute.
func blfOf(parts ...[]byte) string {
	content := slices.Concat(parts...)
	return string(pack([]byte("LOGG"), []uint32{144, 0, 0}, []uint64{uint64(144 + len(content)), 0, 0},
		[]uint16{2025, 6, 0, 1, 12, 0, 0, 0, 2025, 6, 0, 1, 12, 1, 0, 0}, make([]byte, 72), content))
}

var (
	fdData     = []byte{3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 7}
	blfObjects = slices.Concat(
		classicFrame(-time.Second, 1),
		object(65, 2, 0, []byte("unknown")),
		object(86, 1, 100_000, []byte{1, 0, 0, 2}, uint32(0x100), uint64(2), uint64(0)),
		object(1, 2, 1e9, []byte{1, 0, 0x80, 2}, uint32(0x100), uint64(9)),
		object(100, 2, 2e9, []byte{1, 0, 0, 9}, []uint32{0x80000100, 0}, []byte{0, 1, 12, 0, 0, 0, 0, 0}, fdData, make([]byte, 52)),
		object(101, 2, 3e9, []byte{1, 9, 12, 0}, []uint32{0x80000100, 0, 0x1000, 0, 0, 0, 0, 0, 0}, fdData),
		object(73, 2, 4e9, uint16(2), make([]byte, 30)),
		object(96, 2, 6e9, []uint32{0, 0, 0, 0, 1, 5, 3, 0, 0, 0}, []byte("G[1]\x00\xffOut")), make([]byte, 27),
		object(92, 2, 5e9, []uint32{0, 6, 0, 0}, []byte("Pit in")),
	)
)

func TestBLFObjectsAreReadHoweverTheyArePacked(t *testing.T) {
	t.Parallel()
	const want = "Engine/RPM=1 at 11:59:59; Engine/RPM=2 at 12:00:01; Wide/Last=7 at 12:00:02; Wide/Last=7 at 12:00:03; " +
		"Wide/RPM=3 at 12:00:02; Wide/RPM=3 at 12:00:03; Error frame on CAN2 at 12:00:04; Pit in at 12:00:05; [1] Out at 12:00:06"
	var straddling [][]byte
	for piece := range slices.Chunk(blfObjects, 13) {
		straddling = append(straddling, container(piece))
	}
	into := newStore(t)
	for name, log := range map[string]string{
		"one container":   blfOf(container(blfObjects)),
		"many containers": blfOf(straddling...),
		"not compressed":  blfOf(pack([]byte("LOBJ"), []uint16{16, 1}, []uint32{uint32(32 + len(blfObjects)), 10, 0, 0, uint32(len(blfObjects)), 0}, blfObjects)),
		"no container":    blfOf(blfObjects),
	} {
		check(t, importInto(t, into, log, engineDBC, can.Options{}))
		if got := readAll(t, into, "log"); strings.ReplaceAll(got.summary(), "2025-06-01 ", "") != want || got.warning() != "" {
			t.Errorf("%s: got %s, and the warning %q", name, got.summary(), got.warning())
		}
	}
}

func TestDamageToABLFCostsOnlyItsContainer(t *testing.T) {
	t.Parallel()
	into := newStore(t)
	for name, spoil := range map[string]func(container []byte){
		"its mark":        func(c []byte) { c[0] = 'X' },
		"its method":      func(c []byte) { c[16] = 9 },
		"a size of 0":     func(c []byte) { clear(c[8:12]) },
		"a size too long": func(c []byte) { c[8] += 40; c[32] ^= 0x55 },
		"a size of 4 GB":  func(c []byte) { copy(c[8:], "\xff\xff\xff\xff"); c[40] ^= 0x55 },
		"its content":     func(c []byte) { c[40] ^= 0x55 },
	} {
		middle := container(classicFrame(2*time.Second, 2))
		spoil(middle)
		check(t, importInto(t, into, blfOf(container(classicFrame(time.Second, 1)), middle, container(classicFrame(3*time.Second, 3))), engineDBC, can.Options{}))
		if got := readAll(t, into, "log"); got.values("Engine/RPM") != "[1 3]" || !strings.Contains(got.warning(), "damaged") {
			t.Errorf("%s: got %s, and the warning %q", name, got.values("Engine/RPM"), got.warning())
		}
	}
}
