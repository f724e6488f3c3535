// Package number has the tests of floating-point values that math lacks.
package number

// Finite reports whether v is neither NaN nor infinite.
func Finite(v float64) bool { return v-v == 0 }
