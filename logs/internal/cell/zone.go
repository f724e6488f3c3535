package cell

import (
	"regexp"
	"strings"
	"time"
)

// zonePattern matches GMT+02:00 and Europe/Rome.
var zonePattern = regexp.MustCompile(`(?i:GMT|UTC) ?[-+−] ?\d{1,2}(:?\d\d)?|(Africa|America|Asia|Atlantic|Australia|Europe|Pacific)/[A-Za-z_/-]+`)

var capitals = regexp.MustCompile(`[A-Z]{3,}`)

// FindZone returns the time zone that a text names, as in "Time, GMT+02:00",
// "Time (CET)" or "-05:00", or else nil.
func FindZone(text string) *time.Location {
	name := zonePattern.FindString(text)
	if strings.Contains(name, "/") {
		zone, _ := time.LoadLocation(name)
		return zone
	}
	names := append([]string{strings.ReplaceAll(name, " ", ""), text}, capitals.FindAllString(text, -1)...)
	for _, name := range names {
		if stamp, ok := ParseStamp([]byte("00:00:00 " + name)); ok && stamp.HasZone && time.Duration(stamp.Zone).Abs() <= 14*time.Hour {
			return time.FixedZone(name, int(stamp.Zone/int64(time.Second)))
		}
	}
	return nil
}
