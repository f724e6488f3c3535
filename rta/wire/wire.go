// Package wire reads and writes the binary forms of the RTA API: the chunks of
// its data routes, and the bursts and requests of its stream.
//
// Both chunks and bursts hold [Item] values, which a [Collector] turns into
// columns and events. Every size that a peer states is checked against the
// bytes that it sent before anything is allocated for it.
package wire

import "fmt"

// The names that the API gives its formats.
const (
	ChunkedMediaType    = "application/vnd.mat.protobuf+chunked"
	JSONConfigMediaType = "application/vnd.mat.config+json"
	FFCConfigMediaType  = "application/vnd.mat.config+ffc"
	Subprotocol         = "mat.ocs.rta.stream-lz4"
)

// Fault is a kind of bad record.
type Fault string

// The faults that make a record unusable.
const (
	Corrupt        Fault = "corrupt"
	Oversized      Fault = "oversized"
	WrongLength    Fault = "wrong_length"
	UnknownChannel Fault = "unknown_channel"
)

// RecordError reports a block or an item that was refused. What follows it can
// still be read.
type RecordError struct {
	Fault  Fault
	Detail string
}

func (e *RecordError) Error() string { return "bad RTA record: " + e.Detail }

func refuse(fault Fault, format string, args ...any) error {
	return &RecordError{fault, fmt.Sprintf(format, args...)}
}
