// Package frames reads and writes XVIZ logs in their usual form on disk: a
// folder that holds an index (0-frame.json), the metadata (1-frame.EXT) and one
// file per update (2-frame.EXT and so on), where EXT is json, glb or pbe.
package frames

import (
	"strconv"
	"strings"

	"github.com/xvizd/xvizd/xviz"
)

// The numbers of a folder's files.
const (
	IndexNumber    = 0
	MetadataNumber = 1
	// FirstNumber is the number of the first update.
	FirstNumber = 2
)

const stemSuffix = "-frame"

// Stem returns a file's name without its extension, as an index spells it.
func Stem(number int) string { return strconv.Itoa(number) + stemSuffix }

// Name returns the name of a file, such as "2-frame.glb".
func Name(number int, format xviz.Format) string {
	return strconv.Itoa(number) + stemSuffix + "." + format.String()
}

// ParseName is the inverse of [Name].
func ParseName(name string) (number int, format xviz.Format, ok bool) {
	stem, extension, _ := strings.Cut(name, ".")
	if number, ok = parseStem(stem); !ok {
		return 0, 0, false
	}
	for _, format := range Formats() {
		if extension == format.String() {
			return number, format, number != IndexNumber || format == xviz.JSON
		}
	}
	return 0, 0, false
}

// Formats returns the formats in the order in which readers look for them.
func Formats() []xviz.Format { return []xviz.Format{xviz.JSON, xviz.GLB, xviz.PBE} }

func parseStem(stem string) (int, bool) {
	digits, found := strings.CutSuffix(stem, stemSuffix)
	number, err := strconv.Atoi(digits)
	return number, found && err == nil && number >= 0 && strconv.Itoa(number) == digits
}
