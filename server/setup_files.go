package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"

	dbc "github.com/xvizd/xvizd/internal/can"
	"github.com/xvizd/xvizd/internal/memory"
	"github.com/xvizd/xvizd/internal/names"
	"github.com/xvizd/xvizd/logs/can"
	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/formats"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/logs/text"
)

// ImportConfig is the import section of the configuration: how to read the
// telemetry files that are guessed wrongly. The first rule to match a file applies.
type ImportConfig []ImportRule

// ImportRule overrides guesses for some files.
type ImportRule struct {
	// Files is a glob of a file's name, its path below a served folder, or a
	// folder on that path. If empty, the rule is for every file.
	Files string `yaml:"files"`
	// DBC, unless nil, replaces [Config.DBC]. It is a pointer so that rules can be compared.
	DBC          *[]string `yaml:"dbc"`
	text.Options `yaml:",inline"`
}

// For returns the text options for the file at a slash-separated path.
func (c ImportConfig) For(name string) text.Options { return c.ruleFor(name).Options }

// FileOptions returns how the file at a slash-separated path is read, whatever its format.
func (c *Config) FileOptions(name string) formats.Options {
	rule := c.Import.ruleFor(name)
	return formats.Options{Text: rule.Options, CAN: can.Options{DBC: *cmp.Or(rule.DBC, &c.DBC), Timezone: rule.Timezone}}
}

func (c ImportConfig) ruleFor(name string) ImportRule {
	parts := strings.Split(name, "/")
	for _, rule := range c {
		length := strings.Count(rule.Files, "/") + 1
		for i := 0; i+length <= len(parts); i++ {
			if matched, _ := path.Match(rule.Files, strings.Join(parts[i:i+length], "/")); matched || rule.Files == "" {
				return rule
			}
		}
	}
	return ImportRule{}
}

func (c ImportConfig) validate() error {
	for i, rule := range c {
		_, err := path.Match(rule.Files, "")
		if err == nil {
			err = rule.Validate()
		}
		if err != nil {
			return fault(fmt.Sprintf("import[%d]", i), "%w", err)
		}
	}
	return nil
}

// importBytes is about the most that an import takes, whatever the length of its file.
const importBytes = 80 << 20

func withinBudget(format files.Format, account *memory.Account) files.Format {
	read := format.Read
	format.Read = func(ctx context.Context, file files.File, stage func() (*store.Writer, error)) (files.Report, error) {
		// Compressed text may hold a sample in less than a byte.
		const mostExpansion = 32
		release, err := account.Reserve(ctx, min(importBytes, mostExpansion*file.Info.Size()))
		if err != nil {
			return files.Report{}, err
		}
		defer release()
		return read(ctx, file, stage)
	}
	return format
}

// checkDBC finds a wrong name at the start, and not when some log is first opened.
func (c *Config) checkDBC() error {
	if _, err := dbc.Load(c.DBC); err != nil {
		return err
	}
	for i, rule := range c.Import {
		if _, err := dbc.Load(*cmp.Or(rule.DBC, new([]string))); err != nil {
			return fault(fmt.Sprintf("import[%d].dbc", i), "%w", err)
		}
	}
	return nil
}

func setUpFiles(p *parts) error {
	if err := p.config.checkDBC(); err != nil {
		return err
	}
	dirs := slices.DeleteFunc(slices.Clone(p.config.Directories), func(dir string) bool { return strings.HasPrefix(dir, "s3://") })
	for _, dir := range dirs {
		folder, err := p.openFolder(dir, p.withoutUploads(p.formats(p.config.FileOptions), dir), p.config.Limits.CacheBytes/int64(len(dirs)))
		if err != nil {
			return err
		}
		p.sources = append(p.sources, folder)
	}
	return nil
}

// formats returns them all, with their imports inside the memory budget.
func (p *parts) formats(optionsFor func(name string) formats.Options) []files.Format {
	known := formats.All(optionsFor)
	for i := range known {
		known[i] = withinBudget(known[i], &memory.Account{Budget: p.writeBudget})
	}
	return known
}

// openFolder returns a folder that is closed with the server.
func (p *parts) openFolder(dir string, known []files.Format, cacheBytes int64) (*files.Folder, error) {
	folder, err := files.OpenFolder(dir, filepath.Join(p.config.Data, names.CacheFolder, "files"), known,
		store.Options{MaxChannels: p.config.Limits.Channels, CacheBytes: cacheBytes, Logger: p.log})
	if err != nil {
		return nil, err
	}
	p.closers = append(p.closers, folder.Close)
	p.tasks = append(p.tasks, func(context.Context) {
		if err := folder.Prune(); err != nil && !errors.Is(err, fs.ErrNotExist) {
			p.log.Warn("imports of removed files stay in the cache", "folder", dir, "error", err)
		}
	})
	return folder, nil
}
