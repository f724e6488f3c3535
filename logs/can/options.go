// Package can reads CAN logs: candump, Vector ASC and BLF, and PEAK TRC. docs/can.md says how.
package can

// Options says how to read a CAN log, or the bus logging in a file of another format.
type Options struct {
	// DBC names the files that decode it, each as FILE or BUS=FILE. If there are none,
	// those in the log's folder are used, or else in the nearest above it that has any.
	DBC []string
	// Timezone is that of a start time which states none, as Europe/Rome or +02:00. The default is UTC.
	Timezone string
}
