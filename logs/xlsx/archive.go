package xlsx

import (
	"archive/zip"
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"strings"

	"github.com/klauspost/compress/flate"

	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/internal/table"
)

const (
	// entryMark starts each part of a ZIP archive.
	entryMark = "PK\x03\x04"
	// compoundMark starts an .xls file, and a workbook that has a password.
	compoundMark = "\xd0\xcf\x11\xe0"
)

// archive is the parts of a workbook, by their paths in lower case.
type archive struct {
	parts map[string]part
	// cut says that it lacks its directory, and perhaps more.
	cut bool
}

type part struct {
	size int64
	open func() (io.Reader, error)
}

func openArchive(ctx context.Context, file files.File) (archive, error) {
	a := archive{parts: map[string]part{}}
	var mark [4]byte
	// What cannot be read has no mark.
	if _, _ = file.ReadAt(mark[:], 0); string(mark[:]) == compoundMark {
		return a, errors.New("the workbook has a password, or is in the older .xls format; save it as .xlsx with none")
	} else if string(mark[:]) != entryMark {
		return a, errors.New("the file does not start as a workbook does")
	}
	directory, err := zip.NewReader(file, file.Info.Size())
	if a.cut = err != nil; a.cut {
		a.findParts(ctx, io.NewSectionReader(file, 0, file.Info.Size()))
		return a, ctx.Err()
	}
	directory.RegisterDecompressor(zip.Deflate, func(r io.Reader) io.ReadCloser { return flate.NewReader(r) })
	for _, f := range directory.File {
		a.parts[partKey(f.Name)] = part{int64(f.UncompressedSize64), func() (io.Reader, error) { return f.Open() }}
	}
	return a, nil
}

func partKey(name string) string {
	return strings.ToLower(strings.TrimPrefix(strings.ReplaceAll(name, `\`, "/"), "/"))
}

// findParts goes from one entry to the next. Their sizes may have been left for later, so each is read to its end.
func (a archive) findParts(ctx context.Context, file *io.SectionReader) {
	// Between entries there may be a mark, a checksum and two sizes.
	const headerBytes, mostBetween = 30, 24
	for at := int64(0); ; {
		var room [mostBetween + headerBytes]byte
		n, _ := file.ReadAt(room[:], at)
		start := bytes.Index(room[:n], []byte(entryMark))
		if start < 0 || n-start < headerBytes {
			return
		}
		field := func(offset int) int64 { return int64(binary.LittleEndian.Uint16(room[start+offset:])) }
		isStored, storedSize, name := field(8) == int64(zip.Store), field(18)|field(20)<<16, make([]byte, field(26))
		at += int64(start) + headerBytes
		if _, err := file.ReadAt(name, at); err != nil {
			return
		}
		at += field(26) + field(28)
		begin := at
		if isStored {
			a.parts[partKey(string(name))] = part{storedSize, func() (io.Reader, error) { return io.NewSectionReader(file, begin, storedSize), nil }}
			at += storedSize
			continue
		}
		rest := io.NewSectionReader(file, begin, file.Size())
		buffered := bufio.NewReader(rest)
		size, err := io.Copy(io.Discard, table.Watch(ctx, flate.NewReader(buffered), 0, nil))
		a.parts[partKey(string(name))] = part{size, func() (io.Reader, error) {
			return flate.NewReader(io.NewSectionReader(file, begin, file.Size())), nil
		}}
		if err != nil {
			return
		}
		read, _ := rest.Seek(0, io.SeekCurrent)
		at += read - int64(buffered.Buffered())
	}
}

// read returns a part's content, which fails once ctx has ended. A part that is absent is empty.
func (a archive) read(ctx context.Context, name string, progress func(share float64)) io.Reader {
	p, ok := a.parts[partKey(name)]
	if !ok {
		return strings.NewReader("")
	}
	r, err := p.open()
	if err != nil {
		return table.ReaderFunc(func([]byte) (int, error) { return 0, err })
	}
	return table.Watch(ctx, r, max(p.size, 1), progress)
}
