// Package rta is the telemetry model of McLaren's RTA API: sessions, their
// configurations, columns of samples, events and laps. Every input to xvizd
// becomes this model once, at the edge, and is read through [Source].
//
// Times are nanoseconds since 1970-01-01 UTC, and ranges are inclusive.
package rta
