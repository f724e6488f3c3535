package kafka

import (
	"bufio"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"os"
	"slices"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
)

const (
	// itemHeader is a length and a checksum.
	itemHeader = 8
	// spoolOverhead is charged for each file, so that a budget bounds their number too.
	spoolOverhead = 64 << 10
)

// budget counts the disk that some spools take.
type budget struct {
	limit int64
	used  atomic.Int64
	gauge prometheus.Gauge
}

func (b *budget) add(bytes int64) {
	b.used.Add(bytes)
	b.gauge.Add(float64(bytes))
}

func (b *budget) spent() bool { return b.used.Load() >= b.limit }

// spool is a file of items that wait. It holds no descriptor, as there may be thousands.
type spool struct {
	path   string
	size   int64
	budget *budget
}

func newSpool(dir, pattern string, b *budget) (*spool, error) {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, err
	}
	file, err := os.CreateTemp(dir, pattern)
	if err != nil {
		return nil, err
	}
	return adoptSpool(file.Name(), 0, b), file.Close()
}

func adoptSpool(path string, size int64, b *budget) *spool {
	b.add(spoolOverhead + size)
	return &spool{path, size, b}
}

// append adds all of the items, or else none that the next call will not write over.
func (s *spool) append(durable bool, items ...[]byte) error {
	var framed []byte
	for _, item := range items {
		framed = binary.LittleEndian.AppendUint32(framed, uint32(len(item)))
		framed = binary.LittleEndian.AppendUint32(framed, crc32.ChecksumIEEE(item))
		framed = append(framed, item...)
	}
	file, err := os.OpenFile(s.path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	if _, err = file.WriteAt(framed, s.size); err == nil && durable {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err == nil {
		s.size += int64(len(framed))
		s.budget.add(int64(len(framed)))
	}
	return err
}

// each visits the items, which are valid only during the call. A torn item ends
// the file: its offset was never committed, so Kafka delivers it again.
func (s *spool) each(visit func(item []byte) error) error {
	file, err := os.Open(s.path)
	if err != nil {
		return err
	}
	defer file.Close()
	r := bufio.NewReader(file)
	var header [itemHeader]byte
	var item []byte
	for left := s.size - itemHeader; left > 0; left -= itemHeader + int64(len(item)) {
		if _, err := io.ReadFull(r, header[:]); err != nil {
			return err
		}
		length := int64(binary.LittleEndian.Uint32(header[:]))
		if length == 0 || length > left {
			break
		}
		item = slices.Grow(item[:0], int(length))[:length]
		if _, err := io.ReadFull(r, item); err != nil {
			return err
		}
		if crc32.ChecksumIEEE(item) != binary.LittleEndian.Uint32(header[4:]) {
			break
		}
		if err := visit(item); err != nil {
			return err
		}
	}
	return nil
}

func (s *spool) remove() {
	// A file that stays is read again at the next start, which is harmless.
	_ = os.Remove(s.path)
	s.budget.add(-spoolOverhead - s.size)
}
