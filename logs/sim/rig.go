package sim

import (
	"iter"
	"math"
	"sync/atomic"
	"time"

	"github.com/xvizd/xvizd/rta"
)

// The rig's event definitions.
const (
	eventStep int32 = iota + 1
	eventOverTemperature
	eventTemperatureNormal
)

func newRig(start time.Time) *liveReader {
	bed := newTestBed()
	catalog := &catalog{start: start.UnixNano()}
	bed.addDyno(catalog.app("Dyno", "Dynamometer controller"))
	bed.addEngine(catalog.app("Engine", "Engine instrumentation"))

	r := catalog.reader(rta.Session{
		Identity:   Rig,
		Identifier: "Demo engine test bed (simulated)",
		State:      rta.Open,
		Details:    map[string]any{"engine": "2.0 L turbocharged four (simulated)", "test": "Durability cycle"},
	})
	r.end = steadyClock()
	r.events = repeating(bed.events(), r.start, cycleSeconds*int64(time.Second))
	return &liveReader{r}
}

// steadyClock returns the wall clock, which waits if it is set back.
func steadyClock() func() int64 {
	var newest atomic.Int64
	return func() int64 {
		for {
			last := newest.Load()
			if now := max(last, time.Now().UnixMilli()*int64(time.Millisecond)); newest.CompareAndSwap(last, now) {
				return now
			}
		}
	}
}

// repeating plays one cycle's events, which are timed from its start, for ever.
func repeating(cycle []rta.Event, start, period int64) func(rta.TimeRange) iter.Seq[rta.Event] {
	return func(within rta.TimeRange) iter.Seq[rta.Event] {
		return func(yield func(rta.Event) bool) {
			for base := start + (within.Start-start)/period*period; base <= within.End; base += period {
				for _, event := range cycle {
					event.Time += base
					if within.Contains(event.Time) && !yield(event) {
						return
					}
				}
			}
		}
	}
}

func (b *testBed) addDyno(app appBuilder) {
	names := make([]string, len(cycle))
	for i, step := range cycle {
		names[i] = step.name
	}
	app.group("Load",
		signal{name: "Speed", description: "Shaft speed", unit: "rpm", hertz: 100, kind: rta.U16, high: 7500, warn: warnOutside(0, 7000),
			value: noisy(b.rpm, 1, 12, 8)},
		signal{name: "Torque", description: "Brake torque", unit: "Nm", hertz: 100, kind: rta.S16, counts: 10, low: -50, high: 500,
			value: noisy(b.torque, 2, 3, 15)},
		signal{name: "Power", description: "Brake power", unit: "kW", hertz: 50, kind: rta.U16, counts: 10, high: 300,
			value: noisy(b.power, 3, 0.8, 10)},
		signal{name: "Throttle", description: "Throttle demand", unit: "%", hertz: 50, kind: rta.U8, counts: 2, high: 100,
			value: func(t float64) float64 { return 100 * b.load(t) }},
	)
	app.group("Test cycle",
		signal{name: "Step", description: "Step of the test cycle", hertz: 5, kind: rta.U8, states: names,
			value: func(t float64) float64 { return float64(stepAt(t)) }},
		signal{name: "Cycle", description: "Number of the test cycle", hertz: 1, kind: rta.U32, high: 1000,
			value: func(t float64) float64 { return math.Floor(t/cycleSeconds) + 1 }},
		signal{name: "CellTemp", description: "Test cell air temperature", unit: "°C", hertz: 1, source: rta.Timestamped, kind: rta.S16, counts: 100, low: 10, high: 40,
			value: func(t float64) float64 { return 23 + 0.8*noise(4, t/40) }},
	)
	app.statusWord("Cell status", 10,
		flag{"CoolingFan", "The cell's cooling fan is running", func(t float64) bool { return b.coolant(t) > 92 }},
		flag{"ExhaustAlarm", "The exhaust is over its limit", func(t float64) bool { return b.exhaust(t) > exhaustLimit }},
	)
	app.event(eventStep, "low", "Test step")
	app.event(eventOverTemperature, "high", "Exhaust temperature over its limit", "°C")
	app.event(eventTemperatureNormal, "low", "Exhaust temperature back to normal", "°C")
}

func (b *testBed) addEngine(app appBuilder) {
	app.group("Temperatures",
		signal{name: "ExhaustTemp", description: "Turbine inlet temperature", unit: "°C", hertz: 10, kind: rta.U16, counts: 10, low: 200, high: 1050, warn: warnOutside(200, exhaustLimit),
			value: b.exhaust},
		signal{name: "CoolantTemp", description: "Coolant outlet temperature", unit: "°C", hertz: 5, kind: rta.U16, table: temperatureSender, low: 60, high: 120, warn: warnOutside(70, 108),
			value: b.coolant},
		signal{name: "OilTemp", description: "Sump temperature", unit: "°C", hertz: 5, kind: rta.U16, table: temperatureSender, low: 60, high: 150, warn: warnOutside(70, 135),
			value: b.oil},
	)
	app.group("Air and fuel",
		signal{name: "Boost", description: "Manifold pressure above ambient", unit: "bar", hertz: 50, source: rta.Row, kind: rta.S16, counts: 1000, low: -1, high: 2,
			value: noisy(func(t float64) float64 { return b.torque(t)/190 - 0.7 }, 5, 0.012, 12)},
		signal{name: "FuelFlow", description: "Fuel mass flow", unit: "kg/h", hertz: 50, source: rta.Row, kind: rta.U16, counts: 100, high: 80,
			value: noisy(func(t float64) float64 { return 0.8 + 0.25*b.power(t) }, 6, 0.2, 4)},
		signal{name: "Lambda", description: "Air to fuel equivalence ratio", hertz: 50, source: rta.Row, kind: rta.U16, counts: 1000, low: 0.7, high: 1.3, warn: warnOutside(0.75, 1.15),
			value: noisy(func(t float64) float64 { return 1 - 0.16*ease(4*b.load(t)-3) }, 7, 0.012, 3)},
	)
	app.group("Mechanical",
		signal{name: "OilPressure", description: "Main gallery pressure", unit: "bar", hertz: 20, kind: rta.U16, bigEndian: true, counts: 100, high: 8, warn: warnOutside(1.2, 7),
			value: noisy(func(t float64) float64 { return 2.4 + b.rpm(t)/1700 - b.oil(t)/100 }, 8, 0.04, 6)},
		signal{name: "Vibration", description: "Block acceleration", unit: "g", hertz: 200, kind: rta.F32, low: -8, high: 8,
			value: func(t float64) float64 { return (0.3 + b.rpm(t)/1800) * noise(9, 70*t) }},
	)
}
