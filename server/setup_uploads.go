package server

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/xvizd/xvizd/internal/can"
	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/formats"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/api/uploads"
)

// uploadsCacheShare divides limits.cache_bytes for the uploads' imports, which most servers have none of.
const uploadsCacheShare = 4

// uploadsRoot is served like any other folder, and holds only [uploads.Folder].
func (p *parts) uploadsRoot() string { return filepath.Join(p.config.Data, "files") }

// uploadFormats prefer a DBC file that was uploaded to the server's own, and
// never take all the uploads for the parts of one log.
func (p *parts) uploadFormats() []files.Format {
	known := p.formats(func(name string) formats.Options {
		options := p.config.FileOptions(name)
		if len(options.CAN.DBC) > 0 && can.Nearest(os.DirFS(p.uploadsRoot()), name) != nil {
			options.CAN.DBC = nil
		}
		return options
	})
	for i, format := range known {
		known[i].Parts = func(folder fs.FS, dir string) []string {
			if format.Parts == nil || dir == uploads.Folder {
				return nil
			}
			return format.Parts(folder, dir)
		}
	}
	return known
}

// uploadedFiles is a folder that need not exist yet.
type uploadedFiles struct{ *files.Folder }

func (f uploadedFiles) Sessions(ctx context.Context) ([]rta.Session, error) {
	sessions, err := f.Folder.Sessions(ctx)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return sessions, err
}

func readUploads(p *parts) error {
	folder, err := p.openFolder(p.uploadsRoot(), p.uploadFormats(), p.config.Limits.CacheBytes/uploadsCacheShare)
	if err == nil {
		p.sources = append(p.sources, uploadedFiles{folder})
	}
	return err
}

func setUpUploads(p *parts) error {
	p.routes[uploads.Pattern] = uploads.New(uploads.Options{
		Dir: p.uploadsRoot(), Formats: p.uploadFormats(), Served: p.servesName,
		Limits: p.config.Limits, Budget: p.writeBudget, Logger: p.log,
	})
	return readUploads(p)
}

// withoutUploads keeps a served folder that holds the data folder from giving uploads a second name.
func (p *parts) withoutUploads(known []files.Format, served string) []files.Format {
	// With no absolute path, they are only listed twice.
	served, _ = filepath.Abs(served)
	root, _ := filepath.Abs(filepath.Join(p.uploadsRoot(), uploads.Folder))
	below, err := filepath.Rel(served, root)
	if err != nil || !filepath.IsLocal(below) {
		return known
	}
	for i, format := range known {
		known[i].Describe = func(ctx context.Context, file files.File, session *rta.Session) error {
			if strings.HasPrefix(file.Name, filepath.ToSlash(below)+"/") {
				return files.ErrNotTelemetry
			}
			return format.Describe(ctx, file, session)
		}
	}
	return known
}
