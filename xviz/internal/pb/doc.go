// Package pb holds the protobuf messages of the PBE format.
package pb

//go:generate go run ../../../.ci/protogen .
