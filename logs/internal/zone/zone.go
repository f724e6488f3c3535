// Package zone reads the option that gives the time zone of a file which states none.
package zone

import (
	"fmt"
	"time"
)

// Parse takes a name such as Europe/Rome or an offset such as +02:00. It returns nil for an empty one.
func Parse(name string) (*time.Location, error) {
	if name == "" {
		return nil, nil
	}
	if at, err := time.Parse("-07:00", name); err == nil {
		_, offset := at.Zone()
		return time.FixedZone(name, offset), nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil, fmt.Errorf("the timezone is %q, but must be a name such as Europe/Rome or an offset such as +02:00", name)
	}
	return zone, nil
}
