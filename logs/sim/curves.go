package sim

import "math"

func clamp(v, low, high float64) float64 { return min(max(v, low), high) }

func blend(a, b, share float64) float64 { return a + (b-a)*share }

// ease rises smoothly from 0 to 1 as x does.
func ease(x float64) float64 {
	x = clamp(x, 0, 1)
	return x * x * (3 - 2*x)
}

// mix is the finalizer of SplitMix64.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// noise wanders between -1 and 1, turning about once per unit of x.
func noise(seed int, x float64) float64 {
	knot := func(i float64) float64 { return float64(mix(uint64(int64(i))<<8+uint64(seed))>>11)/(1<<52) - 1 }
	i := math.Floor(x)
	return blend(knot(i), knot(i+1), ease(x-i))
}

// series is a quantity at whole steps.
type series []float64

// at interpolates, and holds the first and last values beyond the ends.
func (s series) at(step float64) float64 {
	step = clamp(step, 0, float64(len(s)-1))
	i := min(int(step), len(s)-2)
	return blend(s[i], s[i+1], step-float64(i))
}

// around interpolates a series that repeats.
func (s series) around(step float64) float64 {
	i := math.Floor(step)
	return blend(s[wrap(int(i), len(s))], s[wrap(int(i)+1, len(s))], step-i)
}

// smoothed returns the moving average of a series that repeats.
func (s series) smoothed(radius int) series {
	out := make(series, len(s))
	for i := range s {
		for k := -radius; k <= radius; k++ {
			out[i] += s[wrap(i+k, len(s))]
		}
		out[i] /= float64(2*radius + 1)
	}
	return out
}

func wrap(i, n int) int { return (i%n + n) % n }
