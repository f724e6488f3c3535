// Package aas reads and writes the messages of McLaren's ATLAS Advanced Streams,
// and the documents that they depend on. It knows nothing of the broker.
//
// Times are nanoseconds since 1970-01-01 UTC: a message's epoch is added on
// reading, and chosen on writing. After Parse fails, its receiver holds nothing useful.
package aas

import (
	"bytes"
	"regexp"
	"strings"
	"unicode/utf8"
)

// Type is the first part of a record's key, and says what its value is.
type Type string

// The documented types. A consumer must pass over any other.
const (
	TypeStart   Type = "$start"   // no value
	TypeEnd     Type = "$end"     // no value
	TypeSync    Type = "sync"     // no value
	TypeSession Type = "session"  // a Session
	TypeData    Type = "tdata"    // a Data
	TypeSamples Type = "tsamples" // a Samples
	TypeEvent   Type = "events"   // one Event
	TypeLap     Type = "lap"      // a Lap
)

// Key returns the key of a record. All of a stream's records must go to one partition.
func Key(t Type, stream string) []byte { return []byte(string(t) + ":" + stream) }

// SplitKey is the reverse of [Key], and reports whether the key is well formed.
func SplitKey(key []byte) (t Type, stream string, ok bool) {
	name, id, _ := bytes.Cut(key, []byte(":"))
	if len(name) == 0 || len(id) == 0 || !utf8.Valid(key) {
		return "", "", false
	}
	// The published schema has this spelling, and the protocol's page the other.
	if string(name) == "event" {
		return TypeEvent, string(id), true
	}
	return Type(name), string(id), true
}

// SplitIdentifier parts the identifier of a parameter or an event, such as
// vCar:Chassis. The application is empty if it names none.
func SplitIdentifier(identifier string) (name, app string) {
	if i := strings.LastIndexByte(identifier, ':'); i > 0 && i < len(identifier)-1 {
		return identifier[:i], identifier[i+1:]
	}
	return identifier, ""
}

// The types of dependency, as keys of [Session.Dependencies].
const (
	DependencyFormat        = "dataFormat"         // a Format
	DependencyConfiguration = "atlasConfiguration" // a Configuration
)

var dependencyID = regexp.MustCompile(`^[A-Za-z0-9{}_-]{1,64}$`)

// ValidDependencyID reports whether a dependency service could hold a document
// under an id. One that is valid is safe as a file's name.
func ValidDependencyID(id string) bool { return dependencyID.MatchString(id) }
