package sim

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"time"

	"github.com/xvizd/xvizd/rta"
)

var lapStart = time.Date(2026, time.June, 13, 16, 0, 0, 0, time.UTC).UnixNano()

// The car's event definitions.
const (
	eventPitExit int32 = iota + 1
	eventPitEntry
	eventLockUp
	eventKerbStrike
	eventSensorLost
	eventSensorBack
	eventSpeedTrap
)

// ATLAS's codes for what starts a lap.
const (
	triggerMainStraight   = 0
	triggerTelemetryStart = 3
)

// speedTrap is in metres from the start line.
const speedTrap = 330

func newLap() *reader {
	car := newCar(newStint(newCircuit()))
	catalog := &catalog{start: lapStart}
	car.addChassis(catalog.app("Chassis", "Chassis logger"))
	car.addPowertrain(catalog.app("Engine", "Engine control unit"))
	car.addGPS(catalog.app("GPS", "Satellite receiver"))

	r := catalog.reader(rta.Session{
		Identity:   Lap,
		Identifier: "Demo laps (simulated)",
		State:      rta.Closed,
		Details: map[string]any{
			"car":          "GT car (simulated)",
			"circuit":      "Saltpan Raceway (invented)",
			"lap length m": float64(car.circuit.length()),
		},
		Laps: car.laps(),
	})
	end, events := lapTime(car.duration()), car.events()
	r.end = func() int64 { return end }
	r.events = func(within rta.TimeRange) iter.Seq[rta.Event] {
		return slices.Values(slices.DeleteFunc(slices.Clone(events), func(e rta.Event) bool { return !within.Contains(e.Time) }))
	}
	return &r
}

// lapTime rounds to the millisecond, as timing gear does.
func lapTime(seconds float64) int64 {
	return lapStart + int64(math.Round(seconds*1000))*int64(time.Millisecond)
}

func (c *car) laps() []rta.Lap {
	laps := make([]rta.Lap, stintLaps)
	for n := range laps {
		start := lapTime(c.seconds[n*c.circuit.length()])
		laps[n] = rta.Lap{Number: n, Start: start, Type: "fastLap", TriggerSource: new(triggerMainStraight)}
	}
	laps[0].Type, laps[0].TriggerSource = "outLap", new(triggerTelemetryStart)
	laps[stintLaps-1].Type = "inLap"
	return laps
}

func (c *car) lockUpTime() float64 { return c.secondsAt(lockUpLap, lockUpCorner, -70) }

// kerbTime falls on a sample of the fastest channels, between two frames at the default rate.
func (c *car) kerbTime() float64 {
	return math.Floor(c.secondsAt(kerbLap, kerbCorner, 0)*10)/10 + 0.025
}

// sensorDropout is when the rear right tyre's temperature sensor is silent.
func (c *car) sensorDropout() rta.TimeRange {
	lost := c.secondsAt(4, 3, 0)
	return rta.TimeRange{Start: lapTime(lost), End: lapTime(lost + 12)}
}

func defineCarEvents(b appBuilder) {
	b.event(eventPitExit, "low", "Pit exit")
	b.event(eventPitEntry, "low", "Pit entry")
	b.event(eventLockUp, "medium", "Front left lock-up", "km/h")
	b.event(eventKerbStrike, "high", "Kerb strike", "g")
	b.event(eventSensorLost, "high", "Sensor lost")
	b.event(eventSensorBack, "low", "Sensor restored")
	b.event(eventSpeedTrap, "low", "Speed trap", "km/h")
}

func (c *car) events() []rta.Event {
	speed := trace(c.velocity, kmh)
	events := []rta.Event{
		{Time: lapTime(c.seconds[pitExit]), DefinitionID: eventPitExit},
		{Time: lapTime(c.seconds[stintLaps*c.circuit.length()+pitEntry]), DefinitionID: eventPitEntry},
		{Time: lapTime(c.lockUpTime()), DefinitionID: eventLockUp, Values: []float64{speed(c.lockUpTime())}},
		{Time: lapTime(c.kerbTime()), DefinitionID: eventKerbStrike, Values: []float64{c.verticalG(c.kerbTime())}},
		{Time: c.sensorDropout().Start, DefinitionID: eventSensorLost, Text: "TyreTempRR is not responding"},
		{Time: c.sensorDropout().End, DefinitionID: eventSensorBack, Text: "TyreTempRR is back"},
	}
	for lap := 1; lap < stintLaps-1; lap++ {
		t := c.seconds[lap*c.circuit.length()+speedTrap]
		events = append(events, rta.Event{Time: lapTime(t), DefinitionID: eventSpeedTrap, Values: []float64{speed(t)}})
	}
	for i := range events {
		events[i].App = "Chassis"
	}
	slices.SortFunc(events, func(a, b rta.Event) int { return cmp.Compare(a.Time, b.Time) })
	return events
}
