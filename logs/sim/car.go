package sim

import "math"

const (
	// carHertz is the rate at which the car is simulated; channels interpolate.
	carHertz = 50
	idleRPM  = 1400
	shiftRPM = 8200
)

// rpmPerSpeed holds the gear ratios, in rpm per metre a second.
var rpmPerSpeed = []float64{340, 250, 196, 160, 134, 112}

// The wheels are in the order front left, front right, rear left, rear right.
const wheels = 4

// car is the state of the car through a stint, at carHertz.
type car struct {
	*stint
	distance, velocity, along, across series
	throttle, brake, gear, rpm        series
	fuel, water, oil                  series
	tyres, discs                      [wheels]series
}

func newCar(s *stint) *car {
	c := &car{stint: s}
	c.move()
	c.drive()
	c.heat()
	return c
}

// move turns the stint from steps of distance into steps of time.
func (c *car) move() {
	d := pitBox
	for i := 0.0; i < c.duration()*carHertz+1; i++ {
		t := min(i/carHertz, c.duration())
		for c.seconds[d+1] < t {
			d++
		}
		elapsed := t - c.seconds[d]
		along := (c.speed[d+1] - c.speed[d]) / (c.seconds[d+1] - c.seconds[d])
		v := max(c.speed[d]+along*elapsed, 0)
		distance := float64(d) + (c.speed[d]+v)/2*elapsed
		c.distance, c.velocity = append(c.distance, distance), append(c.velocity, v)
		c.along, c.across = append(c.along, along), append(c.across, v*v*c.circuit.curvature.around(distance))
	}
	c.along = c.along.smoothed(4).smoothed(3)
}

// drive works out the pedals and gears that give the motion.
func (c *car) drive() {
	gear := 0
	for i, v := range c.velocity {
		switch {
		case gear+1 < len(rpmPerSpeed) && v*rpmPerSpeed[gear] > shiftRPM:
			gear++
		case gear > 0 && v*rpmPerSpeed[gear-1] < 0.85*shiftRPM:
			gear--
		}
		push := c.along[i] + resistance(v)
		c.throttle = append(c.throttle, clamp(1.03*push/fullPush(v), 0, 1))
		c.brake = append(c.brake, clamp(-push/19, 0, 1))
		c.gear, c.rpm = append(c.gear, float64(gear+1)), append(c.rpm, max(v*rpmPerSpeed[gear], idleRPM))
	}
}

// heat integrates the quantities that remember the past.
func (c *car) heat() {
	const dt = 1.0 / carHertz
	fuel, water, oil := 42.0, 72.0, 78.0
	tyres, discs := [wheels]float64{55, 55, 55, 55}, [wheels]float64{90, 90, 80, 80}
	for i, v := range c.velocity {
		load := c.throttle[i] * c.rpm[i] / shiftRPM
		fuel -= dt * (0.001 + 0.032*load)
		water += dt * (80 + 28*load - 0.08*v - water) / 25
		oil += dt * (88 + 46*load - oil) / 55
		c.fuel, c.water, c.oil = append(c.fuel, fuel), append(c.water, water), append(c.oil, oil)
		for w := range wheels {
			work := math.Abs(c.across[i])*(1+0.04*side(w)*c.across[i]) + max(-axle(w)*c.along[i], 0)
			tyres[w] += dt * (52 + 5.2*work - tyres[w]) / 28
			discs[w] += dt * ((2.9+0.6*axle(w)+0.05*side(w))*c.brake[i]*v - (discs[w]-30)*(0.012+0.0005*v))
			c.tyres[w], c.discs[w] = append(c.tyres[w], tyres[w]), append(c.discs[w], discs[w])
		}
	}
}

// side is -1 for a left wheel and 1 for a right one.
func side(wheel int) float64 { return float64(wheel%2*2 - 1) }

// axle is 1 for a front wheel and -1 for a rear one.
func axle(wheel int) float64 { return float64(1 - wheel/2*2) }

// trace returns one of the car's series as a function of time, scaled.
func trace(s series, scale float64) func(float64) float64 {
	return func(t float64) float64 { return scale * s.at(t*carHertz) }
}

// noisy adds sensor noise of an amplitude and a bandwidth.
func noisy(f func(float64) float64, seed int, amplitude, hertz float64) func(float64) float64 {
	return func(t float64) float64 { return f(t) + amplitude*noise(seed, t*hertz) }
}

// pulse is 1 at its centre, and falls to 0 at a distance of width.
func pulse(t, centre, width float64) float64 { return ease(1 - math.Abs(t-centre)/width) }
