package can

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/klauspost/compress/zlib"

	"github.com/xvizd/xvizd/internal/can"
)

const (
	blfMark    = "LOGG"
	objectMark = "LOBJ"

	fileHeaderBytes = 72
	// baseBytes start every object: the mark, the header's size and version, and the object's size and type.
	baseBytes = 16
	// headerBytes is the least header of an object that has a time, and also that of a container.
	headerBytes = 32
	// mostPadding may lie between objects. Writers disagree on how much they add.
	mostPadding = 7
	// mostObjectBytes is far above any real object, and keptBytes above any that is of use.
	mostObjectBytes = 1 << 28
	keptBytes       = 64 << 10
	// pieceBytes of a container are inflated at a time. Most are far smaller, and so are checked before they are used.
	pieceBytes = 4 << 20

	containerType = 10
	stored        = 0
	deflated      = 2
)

var le = binary.LittleEndian

// blf reads Vector's binary format: containers whose contents, joined, are a run of objects.
type blf struct {
	*log
	file     *bufio.Reader
	packed   bytes.Reader
	inflater io.ReadCloser
	// objects holds the contents that are not yet read, after unwanted more bytes are dropped.
	objects  bytes.Buffer
	unwanted int

	cut bool
	// damaged counts the stretches that were skipped, and lost says that the last has not ended.
	damaged int
	lost    bool

	current can.Frame
	data    [can.MaxDataBytes]byte
}

func readBLF(l *log, file *bufio.Reader) error {
	l.Format = "Vector BLF"
	header, err := file.Peek(fileHeaderBytes)
	if err != nil {
		return errors.New("the file is cut short inside its header")
	}
	size := le.Uint32(header[4:])
	if size < fileHeaderBytes || size > headBytes {
		return fmt.Errorf("the file's header is damaged: it claims %d bytes", size)
	}
	b := &blf{log: l, file: file, cut: l.size > 0 && le.Uint64(header[16:]) > uint64(l.size)}
	l.Start, l.end = l.systemTime(header[40:]), l.systemTime(header[56:])
	_, _ = file.Discard(int(size)) // The next read meets any error again.
	for b.findObject() {
		if err := b.readContainer(); err != nil {
			return err
		}
	}
	if b.cut || b.unwanted > 0 || b.objects.Len() > mostPadding {
		l.Warn("the file is cut short; what is whole was read")
	}
	if b.damaged > 0 {
		l.Warn("the file is damaged; stretches whose frames were skipped: %d", b.damaged)
	}
	return nil
}

// systemTime reads Windows' SYSTEMTIME.
func (l *log) systemTime(b []byte) int64 {
	field := func(i int) int { return int(le.Uint16(b[2*i:])) }
	return l.date(field(0), field(1), field(3), time.Duration(((field(4)*60+field(5))*60+field(6))*1000+field(7))*time.Millisecond)
}

func (b *blf) noteDamage() {
	if !b.lost {
		b.damaged++
	}
	b.lost = true
}

// dropObjects gives up the object that a damaged container would have completed.
func (b *blf) dropObjects() {
	b.noteDamage()
	b.objects.Reset()
	b.unwanted = 0
}

// findObject moves to the file's next object, and reports whether there is one.
func (b *blf) findObject() bool {
	for {
		ahead, _ := b.file.Peek(headBytes)
		if len(ahead) < headerBytes {
			b.cut = b.cut || len(bytes.Trim(ahead, "\x00")) > 0 && !b.lost
			return false
		}
		at := bytes.Index(ahead, []byte(objectMark))
		if at == 0 {
			return true
		} else if at < 0 {
			at = len(ahead) - len(objectMark)
		}
		if at > mostPadding {
			b.dropObjects()
		}
		_, _ = b.file.Discard(at)
	}
}

// readContainer reads one object of the file. Early writers put frames there, with no container.
func (b *blf) readContainer() error {
	header, _ := b.file.Peek(headerBytes)
	size, method, unpacked := int64(le.Uint32(header[8:])), le.Uint16(header[16:]), int64(le.Uint32(header[24:]))
	isContainer := le.Uint32(header[12:]) == containerType
	if size < headerBytes || isContainer && method != stored && method != deflated {
		b.dropObjects()
		_, _ = b.file.Discard(len(objectMark))
		return nil
	}
	if isContainer {
		skipped, _ := b.file.Discard(headerBytes)
		size -= int64(skipped)
	}
	rest := &io.LimitedReader{R: b.file, N: size}
	var content io.Reader = rest
	var err error
	if isContainer && method == deflated {
		// The size may be wrong, so no more of the file is used up than the inflater takes.
		if packed, _ := b.file.Peek(int(min(size, bufferBytes))); int64(len(packed)) == size {
			b.packed.Reset(packed)
			defer b.passOver(packed)
			rest.N = 0
			content, err = b.inflate(&b.packed)
		} else {
			content, err = b.inflate(b.file)
		}
	}
	for total := int64(0); ; {
		var n int64
		if err == nil {
			n, err = io.CopyN(&b.objects, content, pieceBytes)
		}
		total += n
		short := errors.Is(err, io.ErrUnexpectedEOF)
		switch {
		case rest.N > 0 && (short || content == rest && err != nil):
			b.cut = true
		case err == nil || errors.Is(err, io.EOF) || short && total == unpacked: // Some writers leave out zlib's ending.
		default:
			b.dropObjects()
			return nil
		}
		if addErr := b.readObjects(); addErr != nil || err != nil {
			return addErr
		}
	}
}

// passOver moves past a container's stated content, or to an object in what the inflater left of that.
func (b *blf) passOver(packed []byte) {
	taken := len(packed) - b.packed.Len()
	unused, _, _ := bytes.Cut(packed[taken:], []byte(objectMark))
	_, _ = b.file.Discard(taken + len(unused))
}

func (b *blf) inflate(packed io.Reader) (_ io.Reader, err error) {
	if b.inflater == nil {
		b.inflater, err = zlib.NewReader(packed)
		return b.inflater, err
	}
	return b.inflater, b.inflater.(zlib.Resetter).Reset(packed, nil)
}

// readObjects takes all that are whole.
func (b *blf) readObjects() error {
	b.unwanted -= len(b.objects.Next(b.unwanted))
	for b.objects.Len() >= baseBytes {
		ahead := b.objects.Bytes()
		if string(ahead[:len(objectMark)]) != objectMark {
			at := bytes.Index(ahead, []byte(objectMark))
			if at < 0 {
				at = len(ahead) - len(objectMark)
			}
			if b.objects.Next(at); at > mostPadding {
				b.noteDamage()
			}
			continue
		}
		switch size := le.Uint32(ahead[8:]); {
		case size < baseBytes || size > mostObjectBytes:
			b.noteDamage()
			b.objects.Next(len(objectMark))
		case size > keptBytes:
			b.unwanted = int(size) - len(b.objects.Next(int(size)))
		case int(size) > len(ahead):
			return nil
		default:
			if err := b.readObject(b.objects.Next(int(size))); err != nil {
				return err
			}
		}
	}
	return nil
}
