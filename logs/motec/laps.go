package motec

import (
	"encoding/xml"
	"errors"
	"io"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/internal/channels"
	"github.com/xvizd/xvizd/rta"
)

// sidecarBytes is many times what the most laps take.
const sidecarBytes = 8 << 20

var beaconName = regexp.MustCompile(`(?i)^(lap[ _]?)?beacon$`)

// findLaps numbers the stretches between beacons as i2 does, the out lap being 0.
func (l *log) findLaps(file files.File) (laps []rta.Lap, source string) {
	laps, source = l.lapsBetween(l.readSidecar(file)), "the .ldx file"
	for _, c := range l.channels {
		if laps == nil && beaconName.MatchString(c.Name) {
			laps, source = l.lapsBetween(c.beacons(l.source)), c.Name
		}
	}
	return laps, source
}

func (l *log) lapsBetween(beacons []int64) []rta.Lap {
	span := l.span()
	beacons = slices.DeleteFunc(beacons, func(t int64) bool { return t <= span.Start || t > span.End })
	if slices.Sort(beacons); len(beacons) == 0 || len(beacons) > channels.MostLaps {
		return nil
	}
	laps := []rta.Lap{{Start: span.Start}}
	for _, t := range slices.Compact(beacons) {
		laps = append(laps, rta.Lap{Number: len(laps), Start: t})
	}
	return laps
}

// findSidecar returns nil if a log has no .ldx file.
func findSidecar(folder fs.FS, name string) fs.FileInfo {
	for _, ending := range []string{".ldx", ".LDX"} {
		if folder == nil {
			break
		}
		if info, err := fs.Stat(folder, strings.TrimSuffix(name, path.Ext(name))+ending); err == nil && info.Mode().IsRegular() {
			return info
		}
	}
	return nil
}

// readSidecar adds the details of the .ldx file, and returns the times of its beacons.
func (l *log) readSidecar(file files.File) (beacons []int64) {
	info := findSidecar(file.Folder, file.Name)
	if info == nil {
		return nil
	}
	opened, err := file.Folder.Open(strings.TrimSuffix(file.Name, path.Ext(file.Name)) + path.Ext(info.Name()))
	if err == nil {
		defer func() { _ = opened.Close() }()
		beacons, err = l.parseSidecar(opened)
	}
	if err != nil {
		l.Warn("%s cannot be read to its end, so laps may be missing: %v", info.Name(), err)
	}
	return beacons
}

func (l *log) parseSidecar(r io.Reader) (beacons []int64, err error) {
	content, err := io.ReadAll(io.LimitReader(r, sidecarBytes))
	if err != nil {
		return nil, err
	}
	// Files are in the writer's code page, whatever they declare.
	decoder := xml.NewDecoder(strings.NewReader(channels.Text(content)))
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return beacons, nil
		} else if err != nil {
			return beacons, err
		}
		element, _ := token.(xml.StartElement)
		values := map[string]string{}
		for _, a := range element.Attr {
			values[a.Name.Local] = a.Value
		}
		switch element.Name.Local {
		case "Marker":
			micros, err := strconv.ParseFloat(strings.Replace(values["Time"], ",", ".", 1), 64)
			if err == nil && values["ClassName"] == "BCN" {
				beacons = append(beacons, channels.After(l.Start, micros/1e6))
			}
		case "String", "Numeric", "DateTime":
			if values["Value"] != "" {
				l.Detail(values["Id"], values["Value"]+" "+values["Unit"])
			}
		}
	}
}

// beacons reads a channel that either pulses at the line, or spells each beacon
// as loggers do: negative words, then 16384 plus the milliseconds into the
// second before those, then the beacon's code.
func (c *channel) beacons(source *channels.Source) []int64 {
	const timeFlag = 1 << 14
	lapCodes := []float64{100, 2} // The others are split beacons.
	var pulses, spelled []int64
	began, millis, previous, spells := int64(-1), 0, 1.0, false
	for first, records := range c.batches(source) {
		for i, v := range c.number.AppendValues(nil, records) {
			at := first + int64(i)
			switch {
			case v < 0 && began < 0:
				began, millis, spells = at, 0, true
			case v >= timeFlag && began >= 0:
				millis = int(int16(int(v)<<2) >> 2) // 14 bits, signed
			case v >= 0 && began >= 0:
				if slices.Contains(lapCodes, v) {
					spelled = append(spelled, c.clock.At(began)+int64(time.Duration(millis)*time.Millisecond-time.Second))
				}
				began = -1
			case v > 0 && previous == 0 && len(pulses) <= channels.MostLaps:
				pulses = append(pulses, c.clock.At(at))
			}
			if previous = v; len(spelled) > channels.MostLaps {
				return nil
			}
		}
	}
	if spells {
		return spelled
	}
	return pulses
}
