// Package rtapb holds the protobuf messages of the RTA API.
package rtapb

//go:generate go run ../../../.ci/protogen .
