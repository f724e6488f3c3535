package store

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/xvizd/xvizd/internal/salvage"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// checksum is that of a row, whose other columns are some integers and some texts or blobs.
type checksum []byte

func (c checksum) numbers(values ...int64) checksum {
	for _, v := range values {
		c = binary.LittleEndian.AppendUint64(c, uint64(v))
	}
	return c
}

func (c checksum) texts(values ...string) checksum {
	for _, v := range values {
		c = append(c.numbers(int64(len(v))), v...)
	}
	return c
}

// value is signed, so that SQLite keeps it in four bytes.
func (c checksum) value() int64 { return int64(int32(crc32.Checksum(c, castagnoli))) }

func checksumOf(texts ...string) int64 { return checksum{}.texts(texts...).value() }

// checked reports whether the file's rows have checksums.
func (d *database) checked() bool { return d.version >= 2 }

// checksumColumn is what to select as a row's checksum.
func (d *database) checksumColumn() string {
	if d.checked() {
		return "checksum"
	}
	return "0"
}

func (d *database) sound(stored, computed int64) bool { return !d.checked() || stored == computed }

func damaged(format string, args ...any) error {
	return fmt.Errorf("%s: %w", fmt.Sprintf(format, args...), ErrDamaged)
}

// tolerate is [salvage.Tolerate] for damage alone.
func tolerate(ctx context.Context, err error) error {
	if errors.Is(err, ErrDamaged) {
		return salvage.Tolerate(ctx, err)
	}
	return err
}
