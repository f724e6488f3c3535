package uploads

import (
	"errors"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path"
	"path/filepath"

	"github.com/xvizd/xvizd/internal/durable"
	"github.com/xvizd/xvizd/server/internal/api/reply"
)

// usage counts folders as files, as they too slow every listing.
type usage struct {
	bytes int64
	files int
}

// reserve sets room aside for a file of a length. One of unknown length, -1, gets as much as it may have.
// The folder is counted afresh, so deleting from it frees room at once.
func (s *Service) reserve(root *os.Root, length int64) (*usage, error) {
	bounds := s.options.Limits
	if length > bounds.UploadBytes {
		return nil, s.tooLarge(bounds.UploadBytes)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	used := s.receiving
	// What cannot be counted has gone, or cannot be served either.
	_ = fs.WalkDir(root.FS(), Folder, func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == Folder {
			return nil
		}
		if info, err := entry.Info(); err == nil && info.Mode().IsRegular() {
			used.bytes += info.Size()
		}
		used.files++
		return nil
	})
	if used.files >= bounds.UploadFiles {
		return nil, reply.Refuse(http.StatusInsufficientStorage, "the server has as many uploads as it keeps, %d (limits.upload_files)", bounds.UploadFiles)
	}
	free := max(0, bounds.UploadTotalBytes-used.bytes)
	if length < 0 {
		length = min(bounds.UploadBytes, free)
	} else if length > free {
		return nil, s.tooLarge(free)
	}
	s.receiving = usage{s.receiving.bytes + length, s.receiving.files + 1}
	return &usage{length, 1}, nil
}

func (s *Service) release(room *usage) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.releaseLocked(room)
}

func (s *Service) releaseLocked(room *usage) {
	s.receiving, *room = usage{s.receiving.bytes - room.bytes, s.receiving.files - room.files}, usage{}
}

// tooLarge names the limit that allows only so many bytes.
func (s *Service) tooLarge(most int64) error {
	bounds := s.options.Limits
	if most == bounds.UploadBytes {
		return reply.Refuse(http.StatusRequestEntityTooLarge, "a file may have %d bytes (limits.upload_bytes)", most)
	}
	return reply.Refuse(http.StatusInsufficientStorage, "uploads may take %d bytes together, and %d are free (limits.upload_total_bytes)", bounds.UploadTotalBytes, most)
}

// receive writes a body that fits its room to a new file, and syncs that.
func (s *Service) receive(body io.Reader, room *usage, to string) error {
	if err := os.MkdirAll(filepath.Dir(to), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o640)
	if err != nil {
		return err
	}
	defer file.Close()
	n, err := io.Copy(file, io.LimitReader(sent{body}, room.bytes))
	if err != nil {
		return err
	}
	if more, err := io.CopyN(io.Discard, sent{body}, 1); more > 0 {
		return s.tooLarge(room.bytes)
	} else if !errors.Is(err, io.EOF) {
		return err
	} else if n == 0 {
		return reply.Refuse(http.StatusUnprocessableEntity, "the file is empty")
	}
	return errors.Join(file.Sync(), file.Close())
}

// sent tells the sender's faults from the disk's.
type sent struct{ io.Reader }

func (s sent) Read(b []byte) (int, error) {
	n, err := s.Reader.Read(b)
	if err != nil && !errors.Is(err, io.EOF) {
		err = reply.Refuse(http.StatusBadRequest, "the file did not arrive whole: %v", err)
	}
	return n, err
}

// place gives a received file its name, durably, unless another has taken that meanwhile.
func (s *Service) place(root *os.Root, received, name string, room *usage) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if isTaken(root, name) {
		return taken(name)
	}
	if err := root.MkdirAll(path.Dir(name), 0o700); err != nil {
		return err
	}
	// A link cannot replace even another process's file, but not every file system has links.
	err := root.Link(received, name)
	if errors.Is(err, fs.ErrExist) {
		return taken(name)
	} else if err != nil {
		if err := root.Rename(received, name); err != nil {
			return err
		}
	}
	s.releaseLocked(room)
	for dir := path.Join(filepath.Base(s.options.Dir), name); dir != "."; {
		dir = path.Dir(dir)
		if err := durable.SyncFolder(filepath.Join(filepath.Dir(s.options.Dir), dir)); err != nil {
			return errors.Join(err, root.Remove(name))
		}
	}
	return nil
}
