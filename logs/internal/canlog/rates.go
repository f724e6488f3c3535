package canlog

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/dustin/go-humanize/english"

	"github.com/xvizd/xvizd/internal/can"
	"github.com/xvizd/xvizd/rta"
)

const (
	// mostIDs bounds the undecoded ids that are told apart. It is all the 11-bit ids, twice.
	mostIDs = 4096
	// ratePeriod is the time over which an id's frames are counted.
	ratePeriod = int64(time.Second)
)

// idRates counts the frames that no DBC describes.
type idRates struct {
	byID map[busID]*idRate
	// origin is where the periods start from.
	origin int64
	// unlisted counts the frames of the ids beyond mostIDs.
	unlisted int
}

type busID struct {
	bus string
	id  can.ID
}

type idRate struct {
	busID
	frames, longest int
	span            rta.TimeRange
	column          rta.Column
	// count is that of the period that starts at a time.
	start int64
	count int
}

func (r *Recorder) countUndecoded(f *can.Frame) {
	all, key := &r.undecoded, busID{f.Bus, f.ID}
	if all.byID == nil {
		all.byID, all.origin = map[busID]*idRate{}, f.Time
	}
	id := all.byID[key]
	if id == nil && len(all.byID) == mostIDs {
		all.unlisted++
		return
	}
	at := rta.TimeRange{Start: f.Time, End: f.Time}
	if id == nil {
		id = &idRate{busID: key, span: at, column: r.newColumn(rta.F64)}
		all.byID[key] = id
	}
	id.frames, id.longest, id.span = id.frames+1, max(id.longest, len(f.Data)), id.span.Union(at)
	if r.decoder.Decoded > 0 {
		return
	}
	if id.count == 0 || f.Time < id.start || f.Time >= id.start+ratePeriod {
		start := f.Time - ((f.Time%ratePeriod-all.origin%ratePeriod)%ratePeriod+ratePeriod)%ratePeriod
		r.endPeriod(id, start)
		id.start = start
	}
	id.count++
}

// endPeriod writes an id's count, and 0 after it if the id is then silent until a later time.
func (r *Recorder) endPeriod(id *idRate, until int64) {
	if id.count == 0 {
		return
	}
	r.addRate(&id.column, max(id.start, r.span.Start), id.count)
	if id.count = 0; until > id.start+ratePeriod {
		r.addRate(&id.column, id.start+ratePeriod, 0)
	}
}

func (r *Recorder) addRate(c *rta.Column, t int64, count int) {
	if len(c.Times) == 0 {
		r.rates = append(r.rates, c)
	}
	c.Times, c.Data = append(c.Times, t), binary.LittleEndian.AppendUint64(c.Data, math.Float64bits(float64(count)))
	r.waiting++
}

// declareRates makes a parameter of each id's rate.
func (r *Recorder) declareRates(app *rta.App) {
	group := rta.Group{ID: "Frame rates", Description: "Frame rates"}
	ids, name := r.undecoded.sorted()
	for _, id := range ids {
		// The log's last period is cut short, and would show a fall.
		if whole := id.start+ratePeriod <= r.span.End; whole || id.count == id.frames {
			r.endPeriod(id, r.span.End-ratePeriod+1)
		}
		declareChannel(app, id.column)
		declareParameter(app, &group, id.column, rta.Parameter{Name: name(id) + "/rate", Unit: "Hz", Description: "Frames of " + name(id) + " in each second"})
	}
	app.Tree.Groups = append(app.Tree.Groups, group)
}

// sorted returns the ids, and a function that names one, with its bus if there are several.
func (all *idRates) sorted() (ids []*idRate, name func(*idRate) string) {
	ids = slices.SortedFunc(maps.Values(all.byID), func(a, b *idRate) int { return cmp.Or(cmp.Compare(a.bus, b.bus), cmp.Compare(a.id, b.id)) })
	return ids, func(id *idRate) string {
		if ids[0].bus == ids[len(ids)-1].bus {
			return id.id.String()
		}
		return id.bus + "/" + id.id.String()
	}
}

func (id *idRate) String() string {
	text := english.Plural(id.frames, "frame", "") + " of " + english.Plural(id.longest, "byte", "")
	if seconds := rta.Seconds(id.span.End) - rta.Seconds(id.span.Start); seconds > 0 {
		return fmt.Sprintf("%.4g Hz, %s", float64(id.frames-1)/seconds, text)
	}
	return text
}
