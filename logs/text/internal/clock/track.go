package clock

import (
	"math"
	"time"

	"github.com/xvizd/xvizd/logs/internal/cell"
)

// glitchSteps is how many of its usual steps a clock may move on across one wrong row.
const glitchSteps = 5

// staleSteps is how many of its usual steps a clock must go back after its first row for that to be stale.
const staleSteps = 20

// Track follows a clock through the rows. It carries the time across midnight
// and across restarts, and keeps count of how steadily the clock runs.
type Track struct {
	*Clock
	// Restarts counts the times that the clock began again, and Backs its other steps back.
	Restarts, Backs int

	// keepsOrder is unset for rows in no order, among which a fall is no restart.
	keepsOrder bool
	// wantsDates refuses the times that a calendar clock shows before it is set.
	wantsDates bool
	start      int64

	rows, valid, dated, ticks int
	stall, longestStall       int
	fractional                bool
	// firstStep is the step from the first time to the second, and skipsFirst leaves the first out.
	firstStep  int64
	skipsFirst bool
	// travel is the sum of all steps, either way, in seconds.
	travel float64

	// previous and runStart are as the rows state them; carried is what has been added since.
	previous, runStart, step, carried int64
	runTicks                          int
	// before is the track as it was ahead of the previous step, which may yet prove a glitch.
	before struct {
		time, runStart, step, carried int64
		runTicks                      int
		restarted                     bool
	}
}

// Time returns the time of the next row.
func (k *Track) Time(row [][]byte) (int64, bool) {
	k.rows++
	if k.form == rowRate {
		k.valid++
		t := math.Round(float64(k.rows-1) * k.interval)
		return k.start + k.epoch + int64(t), t < float64(longest/2)
	}
	t, dated, ok := k.read(row)
	if !ok || k.wantsDates && !dated {
		return 0, false
	}
	if k.skipsFirst {
		k.skipsFirst = false
		return 0, false
	}
	if dated {
		k.dated++
	}
	if k.valid++; k.valid == 1 {
		k.runStart = t
	} else {
		k.advance(t, dated)
	}
	k.previous, k.fractional = t, k.fractional || t%second != 0
	total := float64(t) + float64(k.carried) + float64(k.start)
	return t + k.carried + k.start, math.Abs(total) < float64(longest)
}

func (k *Track) advance(t int64, dated bool) {
	step := t - k.previous
	if (!dated || k.ofHour) && (step < 0 || step > cell.Day/2) {
		wrap := k.wrap(t)
		k.carried, step = k.carried+wrap, step+wrap
	}
	if k.valid == 2 {
		k.firstStep = step
	}
	k.travel += math.Abs(float64(step)) / float64(second)
	was := k.before
	if k.valid > 2 && (step < 0 || was.restarted) && t > was.time && t-was.time <= glitchSteps*was.step {
		// The clock goes on from where it was, so one row alone was wrong.
		k.runStart, k.step, k.carried, k.runTicks = was.runStart, was.step, was.carried, was.runTicks
		k.Restarts, k.Backs, k.before.restarted = k.Restarts-count(was.restarted), k.Backs+1, false
		k.before.time = t
		return
	}
	k.before.time, k.before.runStart, k.before.step, k.before.carried = k.previous, k.runStart, k.step, k.carried
	k.before.runTicks, k.before.restarted = k.runTicks, false
	switch {
	case step == 0:
		k.stall++
		k.longestStall = max(k.longestStall, k.stall)
		return
	case step > 0:
		k.ticks, k.runTicks, k.step = k.ticks+1, k.runTicks+1, step
	case !dated && k.keepsOrder && k.runTicks > 1 && t-k.runStart <= (k.previous-k.runStart)/10:
		k.Restarts, k.before.restarted = k.Restarts+1, true
		k.carried += k.step - step
		k.runStart, k.runTicks = t, 0
	default:
		k.Backs++
	}
	k.stall = 0
}

// wrap returns what a dial lost by going round between the previous time and t.
func (k *Track) wrap(t int64) int64 {
	const hour, minute = int64(time.Hour), int64(time.Minute)
	switch p := k.previous; {
	case k.ofDay && p/hour == 12 && t/hour == 1:
		return cell.Day / 2
	case k.ofDay && p-t > cell.Day/2, p <= cell.Day && p > cell.Day-minute && t >= 0 && t < minute:
		return cell.Day
	case k.ofDay && t-p > cell.Day-hour:
		return -cell.Day
	case k.ofHour && p%cell.Day < hour && p-t > hour-5*minute:
		return hour
	}
	return 0
}

// startsStale reports whether the first row's time is left over from an earlier run: far ahead of rows that then run on.
func (k *Track) startsStale() bool {
	return k.dated == 0 && k.Backs == 1 && k.ticks > 1 && -k.firstStep/staleSteps > k.step
}

// covered counts the rows with a usable time. A clock that gets its date
// part-way is of use on only one side of that.
func (k *Track) covered() int { return max(k.dated, k.valid-k.dated) }

func (k *Track) isDated() bool { return 2*k.dated > k.valid }

// moves counts the steps in the clock's usual direction.
func (k *Track) moves() int { return max(k.ticks, k.Backs) }

// orderly reports whether the clock runs one way, but for the odd step.
func (k *Track) orderly() bool {
	return k.moves() > 0 && 5*(min(k.ticks, k.Backs)+k.Restarts) <= k.moves()
}
