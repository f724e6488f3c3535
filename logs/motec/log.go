package motec

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/xvizd/xvizd/logs/internal/channels"
	"github.com/xvizd/xvizd/rta"
)

const (
	mark = 0x40
	// headerBytes and channelBytes reach the last field that every file has.
	headerBytes  = 414
	channelBytes = 84
)

var le = binary.LittleEndian

// log is a file's header and its list of channels.
type log struct {
	channels.Header
	source   *channels.Source
	channels []*channel
}

// channel has count samples in a row, at a steady rate from the log's start.
type channel struct {
	channels.Channel
	shortName string
	number    channels.Number
	at, count int64
	clock     channels.Even
}

func parse(source *channels.Source, timezone string) (*log, error) {
	head := slices.Clone(source.Bytes(0, headerBytes))
	if len(head) < 4 || le.Uint32(head) != mark {
		return nil, errors.New("not a MoTeC log: it does not start as one")
	}
	if len(head) < headerBytes {
		return nil, errors.New("the file is cut short within its header")
	}
	start, err := channels.InZone(startOf(head), timezone)
	if err != nil {
		return nil, err
	}
	l := &log{source: source}
	l.Format, l.Start = "MoTeC", start
	l.readDetails(head)
	l.readChannels(int64(le.Uint32(head[8:])))
	// M1 units keep a channel's unit where the others keep its short name.
	if strings.HasPrefix(channels.Label(head[74:82]), "M1") || !slices.ContainsFunc(l.channels, func(c *channel) bool { return c.Unit != "" }) {
		for _, c := range l.channels {
			if c.Unit == "" && (len(c.shortName) < 3 || !strings.HasPrefix(c.Name, c.shortName)) {
				c.Unit = c.shortName
			}
		}
	}
	return l, nil
}

// startOf takes the logger's local time for UTC, as the file has no zone. It returns 0 for no date.
func startOf(head []byte) int64 {
	stamp := channels.Label(head[94:110]) + " " + channels.Label(head[126:142])
	for _, layout := range []string{"2/1/2006 15:4:5", "2/1/2006 15:4", "2/1/06 15:4:5", "2.1.2006 15:4:5", "2006-1-2 15:4:5"} {
		if t, err := time.Parse(layout, stamp); err == nil && t.Year() >= 1970 && t.Year() < 2100 {
			return t.UnixNano()
		}
	}
	return 0
}

// readDetails follows the links from the header to the event, its venue and its vehicle.
func (l *log) readDetails(head []byte) {
	text := func(key string, base, offset, size int64) {
		if base >= 0 {
			l.Detail(key, channels.Label(l.source.Bytes(base+offset, size)))
		}
	}
	follow := func(base, offset int64) int64 {
		if link := l.source.Bytes(base+offset, 4); base >= 0 && len(link) == 4 && le.Uint32(link) >= headerBytes {
			return int64(le.Uint32(link))
		}
		return -1
	}
	event := follow(0, 36)
	venue := follow(event, 1152)
	vehicle := follow(venue, 1098)
	text("Device", 0, 74, 8)
	text("Driver", 0, 158, 64)
	text("Vehicle", 0, 222, 64)
	text("Engine", 0, 286, 64)
	text("Venue", 0, 350, 64)
	text("Event", event, 0, 64)
	text("Session", event, 64, 64)
	text("Comment", event, 128, 1024)
	text("Venue", venue, 0, 64)
	text("Vehicle", vehicle, 0, 64)
	text("Vehicle description", vehicle, 64, 64)
	text("Vehicle type", vehicle, 196, 32)
	if le.Uint32(head[8:]) >= 1572+64 {
		text("Session", 0, 1508, 64)
		text("Short comment", 0, 1572, 64)
	}
}

func (l *log) readChannels(at int64) {
	seen := map[int64]bool{}
	// room keeps channels that claim the same bytes from multiplying the file.
	room := 2 * l.source.Size
	for at != 0 {
		b := l.source.Bytes(at, channelBytes)
		if len(b) < channelBytes {
			l.Warn("the file is cut short or damaged: its list of channels goes on at byte %d, beyond its end", at)
			return
		}
		if seen[at] || len(seen) == channels.MostChannels {
			l.Warn("the list of channels is damaged: it does not end, and was read up to byte %d", at)
			return
		}
		seen[at], at = true, int64(le.Uint32(b[4:]))
		c, err := l.newChannel(b)
		if size := c.count * int64(c.number.End()); err == nil && size > room {
			err = errors.New("their samples overlap those of others")
		} else if err == nil {
			room -= size
		}
		if err == nil {
			l.channels = append(l.channels, c)
		} else if c.count > 0 {
			l.LeaveOut(c.Name, err)
		}
	}
}

func (l *log) newChannel(b []byte) (*channel, error) {
	c := &channel{at: int64(le.Uint32(b[8:])), count: int64(le.Uint32(b[12:])), shortName: channels.Label(b[64:72])}
	c.Name, c.Unit = channels.Label(b[32:64]), strings.TrimLeft(channels.Label(b[72:84]), ".")
	kind, width, rate := le.Uint16(b[18:]), int64(le.Uint16(b[20:])), le.Uint16(b[22:])
	c.number = channels.Number{Kind: channels.Signed, Bits: 8 * int(width)}
	if kind == 7 || kind == 8 {
		c.number.Kind = channels.Float
	}
	word := func(at int) float64 { return float64(int16(le.Uint16(b[at:]))) }
	shift, factor, divisor, places := word(24), cmp.Or(word(26), 1), cmp.Or(word(28), 1), int(word(30))
	switch {
	case !slices.Contains([]uint16{0, 3, 5, 7, 8}, kind) || !c.number.Valid():
		return c, fmt.Errorf("their type is unknown (%d, of %d bytes)", kind, width)
	case rate == 0:
		return c, errors.New("they have no rate")
	case places < -30 || places > 30:
		return c, errors.New("their scale is out of range")
	case c.count > 0 && c.at+width > l.source.Size:
		return c, errors.New("the file is cut short before their samples")
	case c.at+c.count*width > l.source.Size:
		c.count = (l.source.Size - c.at) / width
		l.Warn("the file is cut short: %q has only its first %d samples", c.Name, c.count)
	}
	if shift != 0 && factor != 1 {
		l.Warn("%q has both an offset and a multiplier, on whose order readers differ; the offset was multiplied too", c.Name)
	}
	// Dividing last gives 34.3, not 34.300000000000004.
	divisor *= math.Pow10(max(places, 0))
	c.Scale = channels.Scale{Factor: factor * math.Pow10(max(-places, 0)), Offset: shift * factor * divisor, Divisor: divisor}
	c.Type, c.clock = c.number.Type(), channels.Even{Origin: l.Start, Step: 1 / float64(rate)}
	if c.count > 0 && c.clock.At(c.count) == channels.NoTime {
		return c, errors.New("their times are out of range")
	}
	if c.number.Kind != channels.Float && places > 0 {
		c.Format = fmt.Sprintf("%%.%df", places)
	}
	return c, nil
}

func (l *log) span() rta.TimeRange {
	span := channels.NoSpan()
	for _, c := range l.channels {
		if c.count > 0 {
			span = span.Union(rta.TimeRange{Start: l.Start, End: c.clock.At(c.count - 1)})
		}
	}
	return span
}

// batches yields the channel's samples, each run with the index of its first.
func (c *channel) batches(source *channels.Source) iter.Seq2[int64, channels.Records] {
	return func(yield func(int64, channels.Records) bool) {
		width := int64(c.number.End())
		for first := int64(0); first < c.count; first += channels.BatchSamples {
			data := source.Bytes(c.at+first*width, min(c.count-first, channels.BatchSamples)*width)
			if len(data) < int(width) || !yield(first, channels.Records{Data: data, Size: int(width), Count: len(data) / int(width)}) {
				return
			}
		}
	}
}
