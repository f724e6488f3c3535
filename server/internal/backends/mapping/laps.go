package mapping

import (
	"iter"
	"sort"
	"strconv"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/xviz"
)

var lapColumns = []xviz.TreeTableColumn{
	{DisplayText: "Lap", Type: xviz.ColumnInt32},
	{DisplayText: "Start", Type: xviz.ColumnDouble, Unit: "s"},
	{DisplayText: "Time", Type: xviz.ColumnDouble, Unit: "s"},
	{DisplayText: "Type", Type: xviz.ColumnString},
}

// lapAt returns the lap that is running at t.
func (v *View) lapAt(t int64) (rta.Lap, bool) {
	laps := v.session.Laps
	if i := sort.Search(len(laps), func(i int) bool { return laps[i].Start > t }); i > 0 {
		return laps[i-1], true
	}
	return rta.Lap{}, false
}

// lapEnd returns when a lap ended. The last lap of an open session has not.
func (v *View) lapEnd(i int) (int64, bool) {
	laps := v.session.Laps
	if i+1 < len(laps) {
		return laps[i+1].Start, true
	}
	extent, ok := Extent(v.session)
	return max(extent.End, laps[i].Start), ok && !v.session.State.Live()
}

// isPartial reports whether a lap was cut by the start or the end of the log, so that its time is no lap time.
func (v *View) isPartial(i int) bool {
	extent, ok := Extent(v.session)
	return ok && (v.session.Laps[i].Start <= extent.Start || i == len(v.session.Laps)-1 && !v.session.State.Live())
}

// mostListedLaps bounds the table and the metadata, as a rig may count each cycle as a lap.
const mostListedLaps = 1000

func lastLaps(laps []rta.Lap) []rta.Lap { return laps[max(0, len(laps)-mostListedLaps):] }

// listedLaps yields the last laps, with their places among all.
func (v *View) listedLaps() iter.Seq2[int, rta.Lap] {
	return func(yield func(int, rta.Lap) bool) {
		laps := v.session.Laps
		for i := len(laps) - len(lastLaps(laps)); i < len(laps); i++ {
			if !yield(i, laps[i]) {
				return
			}
		}
	}
}

func (v *View) lapTable() xviz.UIPrimitives {
	var rows [][]string
	for i, lap := range v.listedLaps() {
		duration := ""
		if end, ended := v.lapEnd(i); ended {
			duration = secondsCell(nanos.Between(lap.Start, end))
		}
		if lap.Type == "" && v.isPartial(i) {
			lap.Type = "partial"
		}
		rows = append(rows, []string{strconv.Itoa(lap.Number), secondsCell(lap.Start), duration, lap.Type})
	}
	return table(lapColumns, rows)
}

// lapInfo describes the laps for log_info.
func (v *View) lapInfo() []any {
	laps := []any{}
	for i, lap := range v.listedLaps() {
		info := map[string]any{"number": lap.Number, "start_time": rta.Seconds(lap.Start)}
		if end, ended := v.lapEnd(i); ended {
			info["end_time"] = rta.Seconds(end)
		}
		if v.isPartial(i) {
			info["partial"] = true
		}
		putText(info, "type", lap.Type)
		if lap.TriggerSource != nil {
			info["trigger_source"] = *lap.TriggerSource
		}
		laps = append(laps, info)
	}
	return laps
}
