package static

import (
	"errors"
	"os"

	"github.com/xvizd/xvizd/server/internal/protocol/encoding"
	"github.com/xvizd/xvizd/server/internal/protocol/socket"
)

// offers reports whether a frame is to be sent from its file: one that is known
// to be sound, and so large that copying it costs more than opening it.
func (r *reader) offers(rec *record) bool {
	return r.offer != nil && rec.Examined && rec.Problem == "" && !rec.Mend && rec.File.Size >= largeFrame &&
		r.folder.library.checkSize(rec.File.Size) == nil
}

// offerNext sends the next frame from its file if it can. An error with taken
// set costs that frame, and any other ends the request.
func (r *reader) offerNext() (taken bool, err error) {
	if r.n > 0 || !r.offers(&r.records[0]) {
		return false, nil
	}
	file := r.openUnchanged(&r.records[0])
	if file == nil {
		return false, nil
	}
	defer file.Close()
	if len(r.records) > 1 && r.offers(&r.records[1]) {
		if next := r.openUnchanged(&r.records[1]); next != nil {
			prefetch(next)
			next.Close()
		}
	}
	stored := r.records[0].File
	switch err = r.offer(file, stored.Size); {
	case errors.Is(err, encoding.ErrDeclined):
		r.offer = nil
		return false, nil
	case errors.Is(err, socket.ErrShortFile):
		r.folder.doubt()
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
