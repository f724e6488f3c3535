package wire

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/xvizd/xvizd/rta"
)

// Channels holds a session's channels by wire id, which is also their ID. Their
// Source is canonical and their Type is never empty.
type Channels map[uint32]rta.Channel

// Bind adds those of a configuration's channels that RTA can carry.
func (c Channels) Bind(config rta.Config, offset uint32) {
	for _, app := range config {
		if app == nil {
			continue
		}
		for _, channel := range app.Channels {
			channel.Source, channel.Type = channel.Source.Canonical(), cmp.Or(channel.Type, rta.F64)
			if KindOf(channel.Source) != 0 && channel.Type.Width() > 0 && channel.ID <= math.MaxUint32-offset {
				channel.ID += offset
				c[channel.ID] = channel
			}
		}
	}
}

// ChannelList is the set of wire ids that a data route's URL names.
type ChannelList struct{ ranges []idRange }

type idRange struct{ first, last uint32 }

// ParseChannelList reads hexadecimal ids and ranges, such as "-5,7,B-D,14-".
func ParseChannelList(text string) (ChannelList, error) {
	var ranges []idRange
	for part := range strings.SplitSeq(text, ",") {
		r, ok := parseRange(part)
		if !ok {
			return ChannelList{}, fmt.Errorf("channel list: %.40q is not a hexadecimal id or an ascending range of them", part)
		}
		ranges = append(ranges, r)
	}
	slices.SortFunc(ranges, func(a, b idRange) int { return cmp.Compare(a.first, b.first) })
	joined := ranges[:1]
	for _, r := range ranges[1:] {
		if last := &joined[len(joined)-1]; r.first <= last.last {
			last.last = max(last.last, r.last)
		} else {
			joined = append(joined, r)
		}
	}
	return ChannelList{joined}, nil
}

func parseRange(text string) (idRange, bool) {
	from, to, isRange := strings.Cut(text, "-")
	if !isRange {
		to = from
	} else {
		from, to = cmp.Or(from, "0"), cmp.Or(to, "ffffffff")
	}
	first, errFirst := strconv.ParseUint(from, 16, 32)
	last, errLast := strconv.ParseUint(to, 16, 32)
	return idRange{uint32(first), uint32(last)}, errFirst == nil && errLast == nil && first <= last
}

// Contains reports whether the list names a wire id.
func (l ChannelList) Contains(id uint32) bool {
	i, _ := slices.BinarySearchFunc(l.ranges, id, func(r idRange, id uint32) int { return cmp.Compare(r.last, id) })
	return i < len(l.ranges) && l.ranges[i].first <= id
}

// FormatChannelLists writes strictly ascending ids as lists of about maxLength
// characters at most, and yields each with the ids that it names.
func FormatChannelLists(ids []uint32, maxLength int) iter.Seq2[string, []uint32] {
	return func(yield func(string, []uint32) bool) {
		var text []byte
		for start, i := 0, 0; i < len(ids); {
			end := i + 1
			for end < len(ids) && ids[end] == ids[end-1]+1 {
				end++
			}
			text = strconv.AppendUint(append(text, ','), uint64(ids[i]), 16)
			if end-i > 1 {
				text = strconv.AppendUint(append(text, '-'), uint64(ids[end-1]), 16)
			}
			if i = end; i == len(ids) || len(text) >= maxLength {
				if !yield(string(text[1:]), ids[start:i]) {
					return
				}
				text, start = text[:0], i
			}
		}
	}
}
