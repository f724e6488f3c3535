package can

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"
)

// maxDBCBytes is several times the whole of J1939.
const maxDBCBytes = 64 << 20

var busPrefix = regexp.MustCompile(`^([\w-]+)=(.+)$`)

// SplitBus parts what --dbc takes: FILE, or BUS=FILE.
func SplitBus(given string) (bus, file string) {
	if match := busPrefix.FindStringSubmatch(given); match != nil {
		return match[1], match[2]
	}
	return "", given
}

// Load reads DBC files that are given as --dbc takes them.
func Load(given []string) ([]*Database, error) {
	var databases []*Database
	for _, one := range given {
		bus, file := SplitBus(one)
		db, err := ReadDBC(os.DirFS(filepath.Dir(file)), filepath.Base(file))
		if err != nil {
			return nil, fmt.Errorf("the DBC file %s cannot be used: %w", file, err)
		}
		db.Bus, databases = bus, append(databases, db)
	}
	return databases, nil
}

// ReadDBC reads one file of a folder. Its errors leave the file's name to the caller.
func ReadDBC(folder fs.FS, name string) (_ *Database, err error) {
	defer func() {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathErr.Err
		}
	}()
	// Opening a pipe would wait for its writer.
	if info, err := fs.Stat(folder, name); err != nil {
		return nil, err
	} else if !info.Mode().IsRegular() || info.Size() > maxDBCBytes {
		return nil, fmt.Errorf("it is not a file of at most %d MiB", maxDBCBytes>>20)
	}
	file, err := folder.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	content, err := io.ReadAll(io.LimitReader(file, maxDBCBytes))
	if err != nil {
		return nil, err
	}
	return ParseDBC(name, content)
}

// Nearest returns the DBC files in the folder of a log, or else in the nearest above it that has any.
func Nearest(folder fs.FS, log string) (names []string) {
	for dir := log; folder != nil && dir != path.Dir(dir) && names == nil; {
		dir = path.Dir(dir)
		// A folder that cannot be listed has none.
		entries, _ := fs.ReadDir(folder, dir)
		for _, entry := range entries {
			if name := entry.Name(); strings.EqualFold(path.Ext(name), ".dbc") && name[0] != '.' && !entry.IsDir() {
				names = append(names, path.Join(dir, name))
			}
		}
	}
	return names
}
