package sim

import "math"

// The car, in SI units and per kilogram where that applies.
const (
	gravity      = 9.81
	tyreGrip     = 1.35 * gravity
	downforce    = 0.0011 // grip gained per squared speed
	drag         = 0.00068
	rolling      = 0.25
	power        = 300
	tractionGrip = 0.55 // the share of the grip that the driven wheels have
	pitSpeed     = 60 / 3.6
)

// The stint, with distances in metres from the start line.
const (
	stintLaps = 6
	pitBox    = 30
	pitExit   = 220
	pitEntry  = -260
	pitStop   = -40

	// The driver locks a wheel into the hairpin on one lap, and hits a kerb on another.
	lockUpLap, lockUpCorner = 2, 8
	kerbLap, kerbCorner     = 3, 10
)

// lapPace is the share of the grip that the driver uses on each lap.
var lapPace = [stintLaps]float64{0.66, 0.92, 0.95, 0.97, 0.955, 0.58}

// stint is the car's progress over all its laps, at steps of one metre from the start line.
type stint struct {
	circuit *circuit
	speed   series
	// seconds is when the car gets there.
	seconds series
}

func newStint(c *circuit) *stint {
	end := stintLaps*c.length() + pitStop
	s := &stint{circuit: c, speed: make(series, end+1), seconds: make(series, end+1)}
	for d := pitBox + 1; d < end; d++ {
		v := s.speed[d-1]
		push := min(tractionGrip*s.spareGrip(d-1, v), s.enginePush(d, v)) - resistance(v)
		s.speed[d] = min(s.speedLimit(d), math.Sqrt(v*v+2*push))
	}
	for d := end - 1; d > pitBox; d-- {
		v := s.speed[d+1]
		s.speed[d] = min(s.speed[d], math.Sqrt(v*v+2*(s.spareGrip(d+1, v)+resistance(v))))
	}
	for d := pitBox + 1; d <= end; d++ {
		s.seconds[d] = s.seconds[d-1] + 2/(s.speed[d-1]+s.speed[d])
	}
	return s
}

func resistance(speed float64) float64 { return rolling + drag*speed*speed }

func fullPush(speed float64) float64 { return power / max(speed, 25) }

func (s *stint) enginePush(d int, speed float64) float64 {
	if lap := d / s.circuit.length(); lap == stintLaps-1 {
		return 0.6 * fullPush(speed)
	}
	return fullPush(speed)
}

// pace differs by corner as well as by lap, so that no lap is best everywhere.
func (s *stint) pace(d int) float64 {
	lap, corner := d/s.circuit.length(), s.circuit.nearest[d%s.circuit.length()]
	if lap == lockUpLap && corner == lockUpCorner {
		return 0.62
	}
	return lapPace[lap] + 0.07*noise(lap, float64(corner))
}

func (s *stint) bend(d int) float64 { return math.Abs(s.circuit.curvature[d%s.circuit.length()]) }

func (s *stint) inPitLane(d float64) bool {
	return d < pitExit || d > float64(stintLaps*s.circuit.length()+pitEntry)
}

func (s *stint) speedLimit(d int) float64 {
	if s.inPitLane(float64(d)) {
		return pitSpeed
	}
	pace := s.pace(d)
	return math.Sqrt(pace * tyreGrip / max(s.bend(d)-pace*downforce, 1e-6))
}

// spareGrip is what cornering leaves of the friction circle.
func (s *stint) spareGrip(d int, speed float64) float64 {
	grip, lateral := s.pace(d)*(tyreGrip+downforce*speed*speed), speed*speed*s.bend(d)
	return math.Sqrt(max(grip*grip-lateral*lateral, 0.04*grip*grip))
}

func (s *stint) duration() float64 { return s.seconds[len(s.seconds)-1] }

// secondsAt returns when the car is a number of metres past a corner's apex.
func (s *stint) secondsAt(lap, corner, metres int) float64 {
	return s.seconds[lap*s.circuit.length()+s.circuit.apexes[corner]+metres]
}
