package canlog

import (
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/xvizd/xvizd/internal/can"
	"github.com/xvizd/xvizd/logs/files"
)

// recorderVersion must rise whenever the same frames would be recorded differently.
const recorderVersion = 1

// Version changes with the DBC files that decode a log: those given, or else the nearest in its folder.
func Version(folder fs.FS, name string, given []string) string {
	var version strings.Builder
	fmt.Fprint(&version, "dbc", recorderVersion)
	add := func(name string, info fs.FileInfo, err error) {
		if fmt.Fprintf(&version, " %q", name); err == nil {
			fmt.Fprintf(&version, " %d %d %d", info.Size(), info.ModTime().UnixNano(), info.Mode())
		}
	}
	for _, one := range given {
		_, file := can.SplitBus(one)
		info, err := os.Stat(file)
		add(one, info, err)
	}
	if len(given) == 0 {
		for _, file := range can.Nearest(folder, name) {
			info, err := fs.Stat(folder, file)
			add(file, info, err)
		}
	}
	return version.String()
}

// databasesFor reads a log's DBC files. One that was given must be readable; one that was found need not be.
func databasesFor(file files.File, given []string) (databases []*can.Database, warnings []string, err error) {
	if len(given) > 0 {
		if databases, err = can.Load(given); err != nil {
			return nil, nil, files.Fault{Err: err}
		}
	} else {
		for _, name := range can.Nearest(file.Folder, file.Name) {
			if db, err := can.ReadDBC(file.Folder, name); err != nil {
				warnings = append(warnings, fmt.Sprintf("the DBC file %s cannot be used: %v", name, err))
			} else {
				databases = append(databases, db)
			}
		}
	}
	for _, db := range databases {
		warnings = append(warnings, db.Warnings...)
	}
	return databases, warnings, nil
}
