package sim

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/xvizd/xvizd/rta"
)

const (
	cycleSeconds = 90
	// bedHertz is the rate at which the engine is simulated; channels interpolate.
	bedHertz     = 20
	exhaustLimit = 900
)

// step is a set point, reached over a ramp. Times are seconds into the cycle.
type step struct {
	name        string
	start, ramp float64
	rpm, load   float64
}

// cycle overheats the exhaust a few seconds after the rig's head start is over.
var cycle = []step{
	{"Idle", 0, 3, 900, 0.04},
	{"Part load", 8, 3, 2500, 0.4},
	{"Peak torque", 20, 3, 3800, 0.9},
	{"Overrun", 31, 2, 2000, 0.02},
	{"Power sweep", 38, 22, 6400, 0.85},
	{"Peak power", 61, 2, 6100, 1},
	{"Cool-down", 76, 5, 1800, 0.15},
}

// testBed is the engine's state through one cycle, as functions of time.
type testBed struct {
	exhaust, coolant, oil func(seconds float64) float64
}

func newTestBed() *testBed {
	b := &testBed{}
	b.exhaust = lagging(4, func(t float64) float64 { return 330 + 370*b.load(t) + b.power(t) })
	b.coolant = lagging(14, func(t float64) float64 { return 82 + 0.09*b.power(t) })
	b.oil = lagging(30, func(t float64) float64 { return 88 + 0.2*b.power(t) })
	return b
}

func stepAt(t float64) int {
	t = math.Mod(t, cycleSeconds)
	i := len(cycle) - 1
	for i > 0 && cycle[i].start > t {
		i--
	}
	return i
}

// ramp returns the set points that the rig is between, and how far it has got.
func ramp(t float64) (from, to step, share float64) {
	i := stepAt(t)
	from, to = cycle[wrap(i-1, len(cycle))], cycle[i]
	return from, to, ease((math.Mod(t, cycleSeconds) - to.start) / to.ramp)
}

func (*testBed) rpm(t float64) float64 {
	from, to, share := ramp(t)
	return blend(from.rpm, to.rpm, share)
}

func (*testBed) load(t float64) float64 {
	from, to, share := ramp(t)
	return blend(from.load, to.load, share)
}

func (b *testBed) torque(t float64) float64 {
	offPeak := (b.rpm(t) - 4300) / 5200
	return 440 * (1 - offPeak*offPeak) * b.load(t)
}

func (b *testBed) power(t float64) float64 { return b.torque(t) * b.rpm(t) * 2 * math.Pi / 60 / 1000 }

// lagging follows a target with a time constant, once the cycles have become alike.
func lagging(seconds float64, target func(float64) float64) func(float64) float64 {
	const settlingCycles = 4
	values, value := make(series, cycleSeconds*bedHertz), target(0)
	for range settlingCycles {
		for i := range values {
			value += (target(float64(i)/bedHertz) - value) / (seconds * bedHertz)
			values[i] = value
		}
	}
	return func(t float64) float64 { return values.around(t * bedHertz) }
}

// events returns those of one cycle, timed from its start.
func (b *testBed) events() []rta.Event {
	var events []rta.Event
	for _, s := range cycle {
		events = append(events, rta.Event{Time: int64(s.start) * int64(time.Second), DefinitionID: eventStep, App: "Dyno", Text: s.name})
	}
	const check = 100 * time.Millisecond
	hot := false
	for t := time.Duration(0); t < cycleSeconds*time.Second; t += check {
		exhaust := b.exhaust(t.Seconds())
		if hot == (exhaust > exhaustLimit) {
			continue
		}
		hot = !hot
		id := eventTemperatureNormal
		if hot {
			id = eventOverTemperature
		}
		events = append(events, rta.Event{Time: int64(t), DefinitionID: id, App: "Dyno", Values: []float64{exhaust}})
	}
	slices.SortStableFunc(events, func(a, b rta.Event) int { return cmp.Compare(a.Time, b.Time) })
	return events
}
