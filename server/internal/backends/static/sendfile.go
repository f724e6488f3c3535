package static

import (
	"errors"
	"os"

	"github.com/xvizd/xvizd/server/internal/sendfile"
)

// sendsFromFile reports whether a frame is to be sent from its file: one that is known
// to be sound, and so large that copying it costs more than opening it.
func (r *reader) sendsFromFile(rec *record) bool {
	return r.sendFile != nil && rec.Examined && rec.Problem == "" && !rec.Normalize && rec.File.Size >= largeFrame &&
		r.folder.library.checkSize(rec.File.Size) == nil
}

// sendNextFile sends the next frame from its file if it can. An error with taken
// set costs that frame, and any other ends the request.
func (r *reader) sendNextFile() (taken bool, err error) {
	if r.n > 0 || !r.sendsFromFile(&r.records[0]) {
		return false, nil
	}
	file := r.openUnchanged(&r.records[0])
	if file == nil {
		return false, nil
	}
	defer file.Close()
	if len(r.records) > 1 && r.sendsFromFile(&r.records[1]) {
		if next := r.openUnchanged(&r.records[1]); next != nil {
			prefetch(next)
			next.Close()
		}
	}
	stored := r.records[0].File
	switch err = r.sendFile(file, stored.Size); {
	case errors.Is(err, sendfile.ErrDeclined):
		r.sendFile = nil
		return false, nil
	case errors.Is(err, sendfile.ErrShortFile):
		r.folder.markIndexStale()
		err = unreadable(stored, err)
	case err != nil:
		return false, err
	}
	r.records = r.records[1:]
	return true, err
}

// openUnchanged returns nil unless the file is on a disk, and as it was when examined.
func (r *reader) openUnchanged(rec *record) *os.File {
	opened, err := r.view.Open(rec.File.Name())
	if err != nil {
		return nil
	}
	file, ok := opened.(*os.File)
	if info, err := opened.Stat(); !ok || err != nil || info.Size() != rec.File.Size || info.ModTime().UnixNano() != rec.File.Modified {
		opened.Close()
		return nil
	}
	return file
}
