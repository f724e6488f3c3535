package uploads

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/xvizd/xvizd/internal/can"
	"github.com/xvizd/xvizd/internal/memory"
	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/api/reply"
)

const (
	// mostParts and partBytes bound a path, well within what file systems take.
	mostParts = 8
	partBytes = 255
	// dbcExpansion is how many times its size a DBC file takes once parsed, up to dbcBytes.
	dbcExpansion = 8
	dbcBytes     = 80 << 20
)

// checkName refuses a path that would leave the folder, or that a listing would pass over.
func checkName(name string) error {
	parts := strings.Split(name, "/")
	_, localErr := filepath.Localize(name)
	_, _, isFrame := frames.ParseName(path.Base(name))
	unlisted := func(part string) bool {
		return strings.HasPrefix(part, ".") || part == "node_modules" || len(part) > partBytes
	}
	if !fs.ValidPath(name) || localErr != nil || isFrame || len(parts) > mostParts || slices.ContainsFunc(parts, unlisted) ||
		strings.ContainsFunc(name, func(r rune) bool { return unicode.IsControl(r) || r == '\\' }) {
		return reply.Refuse(http.StatusBadRequest, "%.60q is not a name for a file: use a path such as rig-2/run-14.mf4, with no part that starts with a dot",
			strings.TrimPrefix(name, Folder+"/"))
	}
	return nil
}

// examine tells a log from a companion of one, and refuses any other file. It reads a log only as far as a listing does.
func (s *Service) examine(ctx context.Context, dir, name string) (isLog bool, err error) {
	opened, err := os.Open(filepath.Join(dir, name))
	if err != nil {
		return false, err
	}
	defer opened.Close()
	file := files.File{ReaderAt: opened, Name: name, Folder: os.DirFS(dir)}
	if file.Info, err = opened.Stat(); err != nil {
		return false, err
	}
	switch ending := strings.ToLower(path.Ext(name)); {
	case ending == ".dbc":
		err = s.checkDBC(ctx, file)
	case ending == ".ldx":
		err = checkMark(file, "<LDXFile", "MoTeC's XML of laps")
	case path.Base(name) == "metadata.yaml":
		err = checkMark(file, "rosbag2_bagfile_information", "the metadata of a ROS 2 bag")
	default:
		isLog, err = true, s.checkLog(ctx, file)
	}
	if err == nil || ctx.Err() != nil {
		return isLog, ctx.Err()
	}
	return false, reply.Refuse(http.StatusUnprocessableEntity, "%s cannot be read: %w", path.Base(name), err)
}

func (s *Service) checkLog(ctx context.Context, file files.File) error {
	format := files.Detect(s.options.Formats, file)
	if format == nil {
		return errors.New("it is of no format that xvizd knows")
	}
	err := format.Describe(ctx, file, &rta.Session{})
	if errors.Is(err, files.ErrNotTelemetry) {
		return errors.New("it is no table of values with a column of times; xvizd import may say more")
	}
	return err
}

func (s *Service) checkDBC(ctx context.Context, file files.File) error {
	release, err := (&memory.Account{Budget: s.options.Budget}).Reserve(ctx, min(dbcBytes, dbcExpansion*file.Info.Size()))
	if err != nil {
		return err
	}
	defer release()
	_, err = can.ReadDBC(file.Folder, file.Name)
	return err
}

func checkMark(file files.File, mark, kind string) error {
	head := make([]byte, 4096)
	// A failed read finds no mark. Dropping zeros reads UTF-16 too.
	n, _ := file.ReadAt(head, 0)
	if !bytes.Contains(bytes.ReplaceAll(head[:n], []byte{0}, nil), []byte(mark)) {
		return errors.New("it is not " + kind)
	}
	return nil
}
