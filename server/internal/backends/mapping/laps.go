package mapping

import (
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

func (v *View) lapTable() xviz.UIPrimitives {
	rows := make([][]string, len(v.session.Laps))
	for i, lap := range v.session.Laps {
		duration := ""
		if end, ended := v.lapEnd(i); ended {
			duration = secondsCell(nanos.Between(lap.Start, end))
		}
		rows[i] = []string{strconv.Itoa(lap.Number), secondsCell(lap.Start), duration, lap.Type}
	}
	return table(lapColumns, rows)
}

// lapInfo describes the laps for log_info.
func (v *View) lapInfo() []any {
	laps := make([]any, len(v.session.Laps))
	for i, lap := range v.session.Laps {
		info := map[string]any{"number": lap.Number, "start_time": rta.Seconds(lap.Start)}
		if end, ended := v.lapEnd(i); ended {
			info["end_time"] = rta.Seconds(end)
		}
		putText(info, "type", lap.Type)
		if lap.TriggerSource != nil {
			info["trigger_source"] = *lap.TriggerSource
		}
		laps[i] = info
	}
	return laps
}
