package sim

import (
	"math"

	"github.com/xvizd/xvizd/rta"
)

const (
	kmh           = 3.6
	degrees       = 180 / math.Pi
	wheelbase     = 2.7
	steeringRatio = 13
)

var (
	wheelCodes = [wheels]string{"FL", "FR", "RL", "RR"}
	wheelNames = [wheels]string{"front left", "front right", "rear left", "rear right"}
)

func (c *car) addChassis(b appBuilder) {
	across, along, distance := trace(c.across, 1/gravity), trace(c.along, 1/gravity), trace(c.distance, 1)
	bend := func(t float64) float64 { return c.circuit.curvature.around(distance(t)) }
	b.group("Driver",
		signal{name: "Speed", description: "Vehicle speed", unit: "km/h", hertz: 100, kind: rta.U16, counts: 100, high: 300,
			value: trace(c.velocity, kmh)},
		signal{name: "Throttle", description: "Throttle pedal", unit: "%", hertz: 50, kind: rta.U8, counts: 2, high: 100,
			value: trace(c.throttle, 100)},
		signal{name: "BrakePressure", description: "Front brake line pressure", unit: "bar", hertz: 100, kind: rta.U16, counts: 10, high: 120,
			value: trace(c.brake, 110)},
		signal{name: "Steering", description: "Steering wheel angle, positive to the left", unit: "deg", hertz: 50, kind: rta.S16, counts: 10, low: -150, high: 150,
			value: noisy(func(t float64) float64 { return bend(t)*wheelbase*steeringRatio*degrees + 7*across(t) }, 1, 1.5, 3)},
	)
	b.group("Motion",
		signal{name: "AccelLateral", description: "Lateral acceleration, positive to the left", unit: "g", hertz: 100, source: rta.Row, kind: rta.S16, counts: 1000, low: -2.5, high: 2.5,
			value: noisy(across, 2, 0.04, 14)},
		signal{name: "AccelLongitudinal", description: "Longitudinal acceleration", unit: "g", hertz: 100, source: rta.Row, kind: rta.S16, counts: 1000, low: -2.5, high: 2.5,
			value: noisy(along, 3, 0.03, 14)},
		signal{name: "AccelVertical", description: "Vertical acceleration", unit: "g", hertz: 200, kind: rta.S16, counts: 1000, low: -2, high: 8, warn: warnOutside(-1, 4),
			value: c.verticalG},
		signal{name: "YawRate", description: "Yaw rate, positive to the left", unit: "deg/s", hertz: 100, source: rta.Row, kind: rta.F32, low: -60, high: 60,
			value: noisy(func(t float64) float64 { return bend(t) * c.velocity.at(t*carHertz) * degrees }, 4, 0.4, 9)},
	)
	b.group("Wheel speeds", perWheel("WheelSpeed", "Wheel speed", c.wheelSpeed)...)
	b.group("Dampers", perWheel("Damper", "Damper travel", c.damper)...)
	b.group("Brakes", perWheel("BrakeTemp", "Brake disc temperature", func(w int) signal {
		return signal{unit: "°C", hertz: 10, kind: rta.U16, counts: 10, high: 1000, warn: warnOutside(0, 800), value: trace(c.discs[w], 1)}
	})...)
	tyres := perWheel("TyreTemp", "Tyre surface temperature", func(w int) signal {
		return signal{unit: "°C", hertz: 5, kind: rta.S16, counts: 10, low: 20, high: 140, warn: warnOutside(20, 115), value: trace(c.tyres[w], 1)}
	})
	tyres[wheels-1].dropout = c.sensorDropout()
	b.group("Tyre temperatures", tyres...)
	b.group("Tyre pressures", perWheel("TyrePressure", "Tyre pressure", func(w int) signal {
		return signal{unit: "bar", hertz: 1, source: rta.Timestamped, kind: rta.U8, counts: 100, low: 1, high: 2.5, warn: warnOutside(1.4, 2.2),
			value: func(t float64) float64 { return 1.3 + 0.006*c.tyres[w].at(t*carHertz) }}
	})...)
	b.statusWord("Driver aids", 20,
		flag{"PitLimiter", "Pit lane speed limiter", func(t float64) bool { return c.inPitLane(distance(t)) }},
		flag{"ABSActive", "Anti-lock braking is working", func(t float64) bool { return along(t) < -1.75 || pulse(t, c.lockUpTime(), 0.6) > 0 }},
		flag{"TractionControl", "Traction control is working", func(t float64) bool { return along(t) > 0.45 && math.Abs(across(t)) > 0.6 }},
	)
	defineCarEvents(b)
}

func perWheel(name, description string, build func(wheel int) signal) []signal {
	signals := make([]signal, wheels)
	for w := range signals {
		signals[w] = build(w)
		signals[w].name, signals[w].description = name+wheelCodes[w], description+", "+wheelNames[w]
	}
	return signals
}

func (c *car) wheelSpeed(w int) signal {
	return signal{unit: "km/h", hertz: 100, kind: rta.U16, bigEndian: true, counts: 100, high: 300, value: func(t float64) float64 {
		step := t * carHertz
		slip := 0.8*side(w)*c.circuit.curvature.around(c.distance.at(step)) - 0.04*c.brake.at(step)
		if axle(w) < 0 {
			slip += 0.004 * max(c.along.at(step), 0)
		}
		if w == 0 {
			slip -= 0.7 * pulse(t, c.lockUpTime(), 0.5)
		}
		return kmh * c.velocity.at(step) * (1 + slip + 0.002*noise(10+w, 25*t))
	}}
}

func (c *car) damper(w int) signal {
	return signal{unit: "mm", hertz: 200, kind: rta.S16, counts: 100, low: -30, high: 50, value: func(t float64) float64 {
		step := t * carHertz
		v := c.velocity.at(step)
		// Bumps belong to a place, so they recur on every lap.
		bumps := 2.2 * noise(20+w, math.Mod(c.distance.at(step), float64(c.circuit.length()))/3)
		return 0.003*v*v + 0.8*side(w)*c.across.at(step) - 0.6*axle(w)*c.along.at(step) + bumps
	}}
}

// verticalG holds the spike: the kerb strike lasts three samples.
func (c *car) verticalG(t float64) float64 {
	return 1 + 0.005*c.velocity.at(t*carHertz)*noise(5, 45*t) + 5.4*pulse(t, c.kerbTime(), 0.01)
}

func (c *car) addPowertrain(b appBuilder) {
	rpm, throttle := trace(c.rpm, 1), trace(c.throttle, 1)
	b.group("Powertrain",
		signal{name: "RPM", description: "Engine speed", unit: "rpm", hertz: 100, kind: rta.U16, high: 9000, warn: warnOutside(0, 8600),
			value: noisy(rpm, 30, 18, 20)},
		signal{name: "Gear", description: "Selected gear", hertz: 20, kind: rta.S8, high: 6, value: trace(c.gear, 1)},
		signal{name: "Boost", description: "Manifold pressure above ambient", unit: "bar", hertz: 50, kind: rta.S16, counts: 1000, low: -1, high: 1.5,
			value: noisy(func(t float64) float64 { return 0.9*(throttle(t)+throttle(t-0.2)) - 0.7 }, 31, 0.015, 10)},
		signal{name: "EngineMap", description: "Selected engine map", hertz: 2, kind: rta.U8, states: []string{"Pit", "Warm-up", "Push", "Cool-down"},
			value: c.engineMap},
	)
	b.group("Engine health",
		signal{name: "WaterTemp", description: "Coolant temperature", unit: "°C", hertz: 2, kind: rta.U16, table: temperatureSender, low: 40, high: 130, warn: warnOutside(60, 105),
			value: trace(c.water, 1)},
		signal{name: "OilTemp", description: "Oil temperature", unit: "°C", hertz: 2, kind: rta.U16, table: temperatureSender, low: 40, high: 150, warn: warnOutside(60, 130),
			value: trace(c.oil, 1)},
		signal{name: "OilPressure", description: "Oil pressure", unit: "bar", hertz: 20, kind: rta.U16, counts: 100, high: 8, warn: warnOutside(1.5, 7.5),
			value: noisy(func(t float64) float64 { return 2.9 + rpm(t)/2000 - c.oil.at(t*carHertz)/100 }, 32, 0.06, 6)},
		signal{name: "FuelLevel", description: "Fuel remaining", unit: "L", hertz: 1, kind: rta.U32, counts: 1000, high: 60, warn: warnOutside(5, 60),
			value: trace(c.fuel, 1)},
		signal{name: "Battery", description: "Battery voltage", unit: "V", hertz: 10, kind: rta.U16, counts: 100, low: 10, high: 16, warn: warnOutside(12, 15),
			value: noisy(func(t float64) float64 { return 13.3 + rpm(t)/12000 }, 33, 0.04, 2)},
	)
}

func (c *car) engineMap(t float64) float64 {
	distance := c.distance.at(t * carHertz)
	switch lap := int(distance) / c.circuit.length(); {
	case c.inPitLane(distance):
		return 0
	case lap == 0:
		return 1
	case lap < stintLaps-1:
		return 2
	}
	return 3
}

func (c *car) addGPS(b appBuilder) {
	at := func(f func(distance float64) float64) func(float64) float64 {
		return func(t float64) float64 { return f(c.distance.at(t * carHertz)) }
	}
	b.group("Position",
		signal{name: "Latitude", description: "WGS 84 latitude", unit: "deg", hertz: 20, source: rta.Row, kind: rta.S32, counts: 1e7, low: -90, high: 90,
			value: at(c.circuit.latitude)},
		signal{name: "Longitude", description: "WGS 84 longitude", unit: "deg", hertz: 20, source: rta.Row, kind: rta.S32, counts: 1e7, low: -180, high: 180,
			value: at(c.circuit.longitude)},
		signal{name: "Heading", description: "Course, clockwise from north", unit: "deg", hertz: 20, source: rta.Row, kind: rta.U16, counts: 100, high: 360,
			value: at(c.circuit.bearing)},
		signal{name: "LapDistance", description: "Distance from the start line", unit: "m", hertz: 20, kind: rta.F64, high: float64(c.circuit.length()),
			value: at(func(d float64) float64 { return math.Round(100*math.Mod(d, float64(c.circuit.length()))) / 100 })},
		signal{name: "Satellites", description: "Satellites in use", hertz: 1, source: rta.Timestamped, kind: rta.U8, high: 24, warn: warnOutside(6, 24),
			value: func(t float64) float64 { return 14 + 2.4*noise(40, t/25) }},
	)
}
