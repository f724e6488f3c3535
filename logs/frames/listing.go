package frames

import (
	"cmp"
	"io/fs"
	"slices"

	"github.com/xvizd/xvizd/xviz"
)

// File is one file of a folder as it stood when seen. Files compare equal for
// as long as they stay unchanged.
type File struct {
	Number int
	// Format is that of the extension, and zero for a file that is not there.
	Format xviz.Format
	Size   int64
	// Modified is in Unix nanoseconds.
	Modified int64
}

// Exists reports whether the file was there.
func (f File) Exists() bool { return f.Format != 0 }

// Name returns the file's name, without an extension if it was not there.
func (f File) Name() string {
	if !f.Exists() {
		return Stem(f.Number)
	}
	return Name(f.Number, f.Format)
}

// Listing is the content of a folder.
type Listing struct {
	Index, Metadata File
	// Updates ascend by number. Of two files with one number it holds the one
	// whose format comes first in [Formats].
	Updates []File
	// Others holds the entries that are no part of a log, such as subfolders.
	Others []fs.DirEntry
}

// IsLog reports whether the folder holds any file of a log.
func (l *Listing) IsLog() bool { return l.Metadata.Exists() || len(l.Updates) > 0 }

// List lists the top of a file system.
func List(folder fs.FS) (*Listing, error) {
	entries, err := fs.ReadDir(folder, ".")
	if err != nil {
		return nil, err
	}
	listing := &Listing{Metadata: File{Number: MetadataNumber}}
	var files []File
	for _, entry := range entries {
		if file, ok := fileOf(folder, entry); ok {
			files = append(files, file)
		} else {
			listing.Others = append(listing.Others, entry)
		}
	}
	slices.SortFunc(files, func(a, b File) int {
		return cmp.Or(cmp.Compare(a.Number, b.Number), cmp.Compare(a.Format, b.Format))
	})
	files = slices.CompactFunc(files, func(a, b File) bool { return a.Number == b.Number })
	if len(files) > 0 && files[0].Number == IndexNumber {
		listing.Index, files = files[0], files[1:]
	}
	if len(files) > 0 && files[0].Number == MetadataNumber {
		listing.Metadata, files = files[0], files[1:]
	}
	listing.Updates = files
	return listing, nil
}

func fileOf(folder fs.FS, entry fs.DirEntry) (File, bool) {
	number, format, ok := ParseName(entry.Name())
	if !ok {
		return File{}, false
	}
	info, err := entry.Info()
	if entry.Type()&fs.ModeSymlink != 0 {
		info, err = fs.Stat(folder, entry.Name())
	}
	file := describe(number, format, info, err)
	return file, file.Exists()
}

// Stat returns the file of a number and format as it is now.
func Stat(folder fs.FS, number int, format xviz.Format) File {
	info, err := fs.Stat(folder, Name(number, format))
	return describe(number, format, info, err)
}

// Find returns the file of a number, in whichever format it has.
func Find(folder fs.FS, number int) File {
	for _, format := range Formats() {
		if file := Stat(folder, number, format); file.Exists() {
			return file
		}
	}
	return File{Number: number}
}

// describe passes over what is not a regular file: opening a pipe would block.
func describe(number int, format xviz.Format, info fs.FileInfo, err error) File {
	if err != nil || !info.Mode().IsRegular() {
		return File{Number: number}
	}
	return File{Number: number, Format: format, Size: info.Size(), Modified: info.ModTime().UnixNano()}
}
