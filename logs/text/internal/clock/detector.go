package clock

import (
	"fmt"
	"slices"
	"time"

	"github.com/xvizd/xvizd/logs/text/internal/cell"
	"github.com/xvizd/xvizd/logs/text/internal/table"
)

// Hints override guesses. A zero field leaves its guess alone.
type Hints struct {
	Column, Unit string
	// Order is "dmy" or "mdy".
	Order string
	Zone  *time.Location
	Start *table.Start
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
	// twins maps a track that reads dates day first to the one that reads them month first.
	twins map[*Track]*Track
	// leads holds, for a track with dates, how far it was ahead of each other when it first had one.
	leads map[[2]*Track]int64
	times []int64
	valid []bool
}

// NewDetector finds the columns that may be clocks.
func NewDetector(l *table.Layout, hints Hints) (*Detector, error) {
	clocks, err := candidates(l, hints)
	s := &Detector{layout: l, hints: hints, twins: map[*Track]*Track{}, leads: map[[2]*Track]int64{}}
	for _, c := range clocks {
		c.monthFirst = hints.Order == "mdy"
		track := &Track{Clock: c, keepsOrder: !hints.Interleaved}
		s.tracks = append(s.tracks, track)
		if c.unordered != "" && hints.Order == "" {
			twin := *c
			twin.monthFirst = true
			s.twins[track] = &Track{Clock: &twin, keepsOrder: track.keepsOrder}
			s.tracks = append(s.tracks, s.twins[track])
		}
	}
	s.times, s.valid = make([]int64, len(s.tracks)), make([]bool, len(s.tracks))
	return s, err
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
	if (best == nil || best.rank < cell.SureClock && !best.isDated()) && interval > 1e-9 {
		c := &Clock{Name: "the row number", Unit: fmt.Sprintf("%.6g rows a second", 1/interval), form: rowRate, interval: interval * 1e9}
		best, tracks = &Track{Clock: c}, nil
	}
	if best == nil {
		return nil, s.explainNoClock()
	}
	choice := &Choice{Clock: best.Clock, Dated: best.isDated(), observed: best, rivals: len(tracks) > 1, Siblings: map[int]*Clock{}}
	choice.ordered = !s.hints.Interleaved && 5*best.Backs <= best.ticks+best.Restarts
	choice.Provisional = best.unordered != "" && s.hints.Order == ""
	choice.warn(best.warning)
	for _, k := range tracks {
		choice.Provisional = choice.Provisional || k.rank == cell.SureClock && k.moves() == 0 && !choice.Dated
		if k != best && best.Columns[0] == 0 && k.Columns[0] > 1 && k.Columns[0] < len(s.layout.Columns)-1 && k.orderly() && k.Unit == best.Unit &&
			s.layout.Columns[k.Columns[0]].Label == s.layout.Columns[0].Label {
			choice.Siblings[k.Columns[0]] = k.Clock
		}
	}
	s.findStart(choice, tracks)
	return choice, nil
}

func (c *Choice) warn(text string) {
	if text != "" {
		c.Warnings = append(c.Warnings, text)
	}
}

// chooseDateOrders keeps one of each pair of tracks that differ in the order of day and month.
func (s *Detector) chooseDateOrders() (kept []*Track) {
	for _, k := range s.tracks {
		twin := s.twins[k]
		if twin == nil {
			if !k.monthFirst || s.hints.Order != "" {
				kept = append(kept, k)
			}
			continue
		}
		either := k.valid == twin.valid && (k.previous != twin.previous || k.runStart != twin.runStart)
		// Read the wrong way round, the next day is a month away.
		if twin.valid > k.valid || either && (2*twin.travel < k.travel || k.looksUS && twin.travel <= 2*k.travel) {
			k = twin
		}
		if either {
			k.warning = orderWarning(k.unordered, k.monthFirst)
		}
		kept = append(kept, k)
	}
	return kept
}

func orderWarning(date string, monthFirst bool) string {
	taken, other := "day", "mdy"
	if monthFirst {
		taken, other = "month", "dmy"
	}
	return fmt.Sprintf("day and month could be either in %s, which was read with the %s first; if that is wrong, set the date order to %s",
		table.Quote(date), taken, other)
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
	return fmt.Sprintf("%s in %s is not a time", table.Quote(string(text)), table.Quote(c.Name))
}

// Follow returns a track of the chosen clock, or of one of its siblings, from the first row.
func (c *Choice) Follow(clock *Clock) *Track {
	return &Track{Clock: clock, keepsOrder: c.ordered, wantsDates: c.observed.isDated(), start: c.start}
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
