package clock

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/xvizd/xvizd/logs/internal/cell"
	"github.com/xvizd/xvizd/logs/internal/table"
)

// Hints override guesses. A zero field leaves its guess alone.
type Hints struct {
	Column, Unit string
	Order        cell.Order
	Zone         *time.Location
	Start        *table.Start
	// Rate numbers the rows at so many a second, whatever the columns say.
	Rate float64
	// Interleaved says that rows belong to different channels, whose times need not be in order.
	Interleaved bool
}

// Detector watches every possible clock run through the rows, to choose among them.
type Detector struct {
	layout *table.Layout
	hints  Hints
	tracks []*Track
	// readings has, for each clock, a track for each order in which its dates could be written.
	readings [][]*Track
	// leads holds, for a track with dates, how far it was ahead of each other when it first had one.
	leads map[[2]*Track]int64
	times []int64
	valid []bool
}

// NewDetector finds the columns that may be clocks.
func NewDetector(l *table.Layout, hints Hints) (*Detector, error) {
	hints.Zone = cmp.Or(hints.Zone, l.Preamble.Zone())
	clocks, err := candidates(l, hints)
	s := &Detector{layout: l, hints: hints, leads: map[[2]*Track]int64{}}
	for _, c := range clocks {
		var tracks []*Track
		for _, order := range ordersOf(c.unordered.Stamp, hints.Order) {
			reading := *c
			reading.order = order
			tracks = append(tracks, &Track{Clock: &reading, keepsOrder: !hints.Interleaved})
		}
		s.tracks, s.readings = append(s.tracks, tracks...), append(s.readings, tracks)
	}
	s.times, s.valid = make([]int64, len(s.tracks)), make([]bool, len(s.tracks))
	return s, err
}

// Columns returns those that See reads.
func (s *Detector) Columns() (columns []int) {
	for _, k := range s.tracks {
		columns = append(columns, k.Columns...)
	}
	return columns
}

// See takes the next row.
func (s *Detector) See(row [][]byte) {
	first := -1
	for i, k := range s.tracks {
		dated := k.dated
		if s.times[i], s.valid[i] = k.Time(row); dated == 0 && k.dated == 1 && first < 0 {
			first = i
		}
	}
	for i := first; first >= 0 && i < len(s.tracks); i++ {
		for j, other := range s.tracks {
			if pair := [2]*Track{s.tracks[i], other}; s.valid[i] && s.valid[j] && s.tracks[i].dated == 1 {
				s.leads[pair] = s.times[i] - s.times[j]
			}
		}
	}
}

// Choice is the clock of a table, with the date from which it counts.
type Choice struct {
	*Clock
	// Dated says that the times are real dates, not a count from 0.
	Dated    bool
	Warnings []string
	// Provisional says that rows beyond those seen may show a better choice.
	Provisional bool
	// Siblings maps further columns that time those to their right, as LabVIEW writes them, to their clocks.
	Siblings map[int]*Clock

	observed *Track
	start    int64
	rivals   bool
	ordered  bool
}

// Choose picks the clock that runs best through the rows seen.
func (s *Detector) Choose() (*Choice, error) {
	tracks := s.chooseDateOrders()
	best := bestOf(tracks, s.hints.Interleaved)
	interval := s.layout.Preamble.Interval()
	if s.hints.Rate > 0 {
		best, interval = nil, 1/s.hints.Rate
	}
	if (best == nil || best.rank < cell.SureClock && !best.isDated()) && interval > 0 {
		c := &Clock{Name: "the row number", Unit: fmt.Sprintf("%.6g rows a second", 1/interval), form: rowRate, interval: interval * 1e9, zone: s.hints.Zone}
		c.epoch = int64(math.Round(s.layout.Preamble.Origin() * 1e9))
		c.warnIfTooFine(interval)
		best, tracks = &Track{Clock: c}, nil
	}
	if best == nil {
		return nil, s.explainNoClock()
	}
	best, siblings := s.findSiblings(best, tracks)
	choice := &Choice{Clock: best.Clock, Dated: best.isDated(), observed: best, rivals: len(tracks) > 1, Siblings: siblings}
	choice.ordered = !s.hints.Interleaved && 5*best.Backs <= best.ticks+best.Restarts
	choice.Provisional = best.unordered.Unordered && s.hints.Order == ""
	if best.warning == "" && best.rank == cell.MaybeClock && !choice.Dated && best.Columns[0] > 0 {
		best.warnOfName()
	}
	choice.warn(best.warning)
	if best.startsStale() {
		choice.warn("the first row's " + table.Quote(best.Name) + " is far later than those that follow, so the row was left out")
	}
	for _, k := range tracks {
		choice.Provisional = choice.Provisional || k.rank == cell.SureClock && k.moves() == 0 && !choice.Dated
	}
	s.findStart(choice, tracks)
	return choice, nil
}

// findSiblings recognises a table with a clock before each channel or group of
// channels, and returns the leftmost of them and the others.
func (s *Detector) findSiblings(best *Track, tracks []*Track) (*Track, map[int]*Clock) {
	columns, siblings := s.layout.Columns, map[int]*Clock{}
	// As in Time 1 and Time 2, or "Time speed" before "speed".
	stem := func(k *Track) string {
		at := k.Columns[0]
		return strings.Replace(cell.Stem(columns[at].Name), cell.Stem(columns[at+1].Name), "", 1)
	}
	hasChannel := func(k *Track) bool { return len(k.Columns) == 1 && k.Columns[0] < len(columns)-1 }
	if !hasChannel(best) || columns[best.Columns[0]].Name == "" {
		return best, siblings
	}
	var set []*Track
	for _, k := range tracks {
		if k != best && (!hasChannel(k) || !k.orderly() || k.Unit != best.Unit || k.Name != best.Name && stem(k) != stem(best)) {
			continue
		}
		// Under another name, one that runs at other times is another measure of the same rows.
		if k.Name != best.Name && (k.runStart > best.previous || k.previous < best.runStart) {
			continue
		}
		if last := len(set) - 1; last >= 0 && k.Columns[0] == set[last].Columns[0]+1 {
			return best, siblings
		}
		set = append(set, k)
	}
	for _, k := range set[1:] {
		siblings[k.Columns[0]] = k.Clock
	}
	return set[0], siblings
}

func (c *Choice) warn(text string) {
	if text != "" {
		c.Warnings = append(c.Warnings, text)
	}
}

// bestOf narrows the tracks down by one merit after another. The leftmost wins a tie.
func bestOf(tracks []*Track, interleaved bool) *Track {
	tracks = slices.DeleteFunc(slices.Clone(tracks), func(k *Track) bool {
		stuck := k.moves() == 0 && k.valid > 10 && !interleaved
		return k.valid == 0 || stuck || k.rank < cell.SureClock && !k.orderly() && (k.rows > 1 || k.form != spelled)
	})
	keepNear := func(share float64, merit func(*Track) int) {
		most := 0
		for _, k := range tracks {
			most = max(most, merit(k))
		}
		tracks = slices.DeleteFunc(tracks, func(k *Track) bool { return float64(merit(k)) < share*float64(most) })
	}
	keepNear(1, func(k *Track) int { return count(k.rank > cell.NoClock) })
	keepNear(1, func(k *Track) int {
		return count(k.rank == cell.SureClock && k.moves() > 0 && k.Restarts == 0 && k.covered() == k.rows)
	})
	keepNear(0.5, (*Track).moves)
	keepNear(1, func(k *Track) int { return count(k.Restarts == 0 && k.orderly()) })
	keepNear(0.9, (*Track).covered)
	keepNear(1, func(k *Track) int { return int(k.rank) })
	keepNear(1, func(k *Track) int { return count(k.rank == cell.SureClock || k.isDated()) })
	keepNear(0.99, (*Track).covered)
	keepNear(0.99, (*Track).moves)
	keepNear(1, func(k *Track) int { return count(k.Backs == 0) })
	keepNear(1, func(k *Track) int { return count(k.fractional) })
	if len(tracks) == 0 {
		return nil
	}
	return tracks[0]
}

func (s *Detector) explainNoClock() error {
	l := s.layout
	for _, k := range s.tracks {
		if k.rank < cell.SureClock || len(l.Sample) == 0 {
			continue
		}
		if k.valid > 0 {
			return &table.Fault{Line: l.FirstLine, Cause: "the time in " + table.Quote(k.Name) + " never changes; set the time column or the rate"}
		}
		return &table.Fault{Line: l.FirstLine, Cause: k.Complaint(l.Sample[0])}
	}
	numbers := 0
	for _, column := range l.Columns {
		numbers += count(column.Kind == cell.Number)
	}
	fault := &table.Fault{Line: max(l.HeaderLine, 1), Likeness: table.Unlike}
	fault.Cause = "none of the columns (" + l.ListColumns() + ") is a time; set the time column or the rate"
	if 4*numbers > 3*len(l.Columns) {
		fault.Likeness = table.Doubtful
	}
	return fault
}

// Complaint says why a row has no time.
func (c *Clock) Complaint(row [][]byte) string {
	var text []byte
	for _, column := range c.Columns {
		text = append(append(text, row[column]...), ' ')
	}
	if len(text) == len(c.Columns) {
		return "it has no time in " + table.Quote(c.Name)
	}
	if _, _, ok := c.read(row); ok {
		return fmt.Sprintf("%s in %s is not a time of this log", table.Quote(string(text)), table.Quote(c.Name))
	}
	return fmt.Sprintf("%s in %s is not a time", table.Quote(string(text)), table.Quote(c.Name))
}

// Follow returns a track of the chosen clock, or of one of its siblings, from the first row.
func (c *Choice) Follow(clock *Clock) *Track {
	return &Track{Clock: clock, keepsOrder: c.ordered, wantsDates: c.observed.isDated(), start: c.start,
		skipsFirst: clock == c.Clock && c.observed.startsStale()}
}

// Start returns what is added to the clock's own count.
func (c *Choice) Start() int64 { return c.start }

// Falters reports whether a track runs worse than it did during detection, while another clock might not.
func (c *Choice) Falters(k *Track) bool {
	was := c.observed
	return c.rivals && (k.Restarts > was.Restarts || k.Backs > 0 && was.Backs == 0 ||
		k.longestStall > 10*(was.longestStall+2) || 100*(k.rows-k.covered()) > k.rows)
}

// Named reports whether the clock's name shows that it is one.
func (c *Clock) Named() bool { return c.rank == cell.SureClock || c.form == rowRate }

// Counted reports whether the rows are timed by their number.
func (c *Clock) Counted() bool { return c.form == rowRate }

// Span returns the times of the rows that hold a table's extremes, if the clock is one column that runs straight.
func (c *Choice) Span(least, most [][]byte) (start, end int64, ok bool) {
	if least == nil || len(c.Columns) != 1 || len(c.Siblings) > 0 || c.ofDay || c.observed.Restarts > 0 || c.observed.startsStale() {
		return 0, 0, false
	}
	start, hasStart := c.Follow(c.Clock).Time(least)
	end, hasEnd := c.Follow(c.Clock).Time(most)
	return start, end, hasStart && hasEnd && start <= end
}
