package kafka

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/xvizd/xvizd/internal/durable"
	"github.com/xvizd/xvizd/internal/wait"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/aas"
	"github.com/xvizd/xvizd/server/internal/inputs/kafka/dependency"
)

const (
	waitingSuffix = ".waiting"
	// A missing document is asked for at a tenth of the time that it has been missing, within these bounds.
	leastRetry = 250 * time.Millisecond
	mostRetry  = 10 * time.Second
	// laterFetchTime holds up no partition, so it can allow for a slow link.
	laterFetchTime = time.Minute
)

// label is the first item of a waiting file. The rest are tdata messages.
type label struct {
	Session, Topic string
	Needs          dependency.Key
}

type waitingFile struct {
	label
	*spool
	// sealed is set when nothing more may be appended.
	sealed bool
	// since and asked belong to the goroutine of run.
	since, asked time.Time
}

// deferredData keeps on disk what waits for a document, and records it when the
// document comes. So the partition goes on, and its offset can be committed.
// What waits for a configuration is only the label: its data is recorded undescribed.
type deferredData struct {
	*shared
	dir    string
	budget *budget

	mu    sync.Mutex
	files []*waitingFile
}

func (s *deferredData) load() error {
	entries, err := os.ReadDir(s.dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for _, entry := range entries {
		info, err := entry.Info()
		if err != nil || !strings.HasSuffix(entry.Name(), waitingSuffix) {
			continue
		}
		f := &waitingFile{spool: adoptSpool(filepath.Join(s.dir, entry.Name()), info.Size(), s.budget), sealed: true, since: time.Now()}
		switch err := f.each(func(item []byte) error { return errors.Join(json.Unmarshal(item, &f.label), io.EOF) }); {
		case err == nil:
			f.remove() // A crash came before its first write.
		case f.Session == "" || !aas.ValidDependencyID(f.Needs.ID):
			return fmt.Errorf("%s has no readable label: %w", f.path, err)
		default:
			s.files = append(s.files, f)
			s.log.Warn("a session still waits for a document", "session", f.Session, "document", f.Needs.String(), "file", f.path)
		}
	}
	return err
}

// put returns when the messages are on disk.
func (s *deferredData) put(l label, cause error, messages [][]byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(messages) > 0 && s.budget.spent() {
		return fmt.Errorf("%d bytes wait for their formats already (waiting_bytes), and session %q needs %s: %w", s.budget.used.Load(), l.Session, l.Needs, cause)
	}
	i := slices.IndexFunc(s.files, func(f *waitingFile) bool { return f.label == l && !f.sealed })
	if i >= 0 {
		return s.files[i].append(true, messages...)
	}
	file, err := newSpool(s.dir, l.Needs.ID+"-*"+waitingSuffix, s.budget)
	if err != nil {
		return err
	}
	encoded, _ := json.Marshal(l) // It holds only strings.
	if err := file.append(true, append([][]byte{encoded}, messages...)...); err != nil {
		file.remove()
		return err
	}
	_ = durable.SyncFolder(s.dir) // Not every file system can.
	s.files = append(s.files, &waitingFile{label: l, spool: file, since: time.Now()})
	message := "a session's data waits on disk for its format"
	if l.Needs.Type == aas.DependencyConfiguration {
		message = "a session has no units or descriptions until its configuration comes"
	}
	s.log.Warn(message, "session", l.Session, "document", l.Needs.String(), "file", file.path, "error", cause)
	return nil
}

// annotate says in a session's details which formats some of its data waits for.
func (s *deferredData) annotate(session *rta.Session) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var ids []string
	for _, f := range s.files {
		if f.Session == session.Identity && f.Needs.Type == aas.DependencyFormat {
			ids = append(ids, f.Needs.ID)
		}
	}
	delete(session.Details, detailWaiting)
	if slices.Sort(ids); len(ids) > 0 {
		session.Details[detailWaiting] = strings.Join(slices.Compact(ids), ", ")
	}
}

func (s *deferredData) run(ctx context.Context) {
	for wait.Sleep(ctx, leastRetry) == nil {
		s.mu.Lock()
		files := slices.Clone(s.files)
		s.mu.Unlock()
		missing := map[dependency.Key]bool{}
		for _, f := range files {
			if time.Since(f.asked) < min(time.Since(f.since)/10, mostRetry) || missing[f.Needs] {
				continue
			}
			f.asked = time.Now()
			if _, err := os.Stat(f.path); errors.Is(err, fs.ErrNotExist) {
				s.log.Warn("a file of waiting data has been deleted", "session", f.Session, "file", f.path)
				s.clear(f, f.Needs.Type == aas.DependencyFormat)
			} else if doc, err := s.documents.Fetch(ctx, f.Needs, laterFetchTime); err != nil {
				missing[f.Needs] = true
			} else if err := s.record(ctx, f, doc); err == nil {
				s.log.Info("a document that a session waited for has come", "session", f.Session, "document", f.Needs.String())
				s.clear(f, false)
			} else if ctx.Err() == nil {
				s.log.Error("data that waited could not be recorded", "session", f.Session, "file", f.path, "error", err)
			}
		}
	}
}

func (s *deferredData) record(ctx context.Context, f *waitingFile, doc dependency.Document) error {
	s.mu.Lock()
	f.sealed = true
	s.mu.Unlock()
	if doc.Configuration != nil {
		return s.describe(ctx, f.Session, doc.Configuration)
	}
	columns := newBatch()
	var skipped error
	skip := func(reason string, err error) {
		s.skipRecord(f.Topic, reason, err, "file", f.path)
		skipped = cmp.Or(skipped, fmt.Errorf("%s: %w", aas.TypeData, err))
	}
	flush := func() error {
		return s.recordings.write(f.Session, func(info store.Info) ([]store.Series, store.Change) {
			columns.configure(s.configurationsOf(ctx, info))
			return columns.series(), store.Change{Session: func(session *rta.Session) {
				noteSkipped(session, skipped)
				if info.Modified.IsZero() {
					// The rest of it has been deleted meanwhile.
					session.State = rta.Truncated
				}
			}}
		}, columns.written)
	}
	var data aas.Data
	isLabel := true
	err := f.each(func(item []byte) error {
		if isLabel {
			isLabel = false
		} else if err := data.Parse(item); err != nil {
			skip(badValue, err)
		} else if err := columns.addData(&data, f.Needs.ID, doc.Format); err != nil {
			skip(badPosition, err)
		} else if columns.full() {
			return errors.Join(flush(), ctx.Err())
		}
		return nil
	})
	if err != nil {
		return err
	}
	return flush()
}

// configurationsOf returns those that a recording names and that are to be had.
func (s *deferredData) configurationsOf(ctx context.Context, info store.Info) (all []*aas.Configuration) {
	for _, id := range readNote(info).Configurations {
		if doc, err := s.documents.Get(ctx, dependency.Key{Type: aas.DependencyConfiguration, ID: id}); err == nil {
			all = append(all, doc.Configuration)
		}
	}
	return all
}

// describe applies a late configuration to what a session has recorded so far.
func (s *deferredData) describe(ctx context.Context, identity string, configuration *aas.Configuration) error {
	recorded, err := s.recordings.fields(ctx, identity)
	if errors.Is(err, rta.ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	var series []store.Series
	for identifier := range configuration.Parameters {
		p := newParameter(identifier, "")
		for kind := range columnKinds {
			if field := p.field(kind, []*aas.Configuration{configuration}); recorded[[2]string{field.App, field.Name}] {
				series = append(series, store.Series{Field: field})
			}
		}
	}
	change := store.Change{Session: func(session *rta.Session) { noteConversions(session, configuration) }}
	defineEvents(&change, configuration)
	return s.recordings.write(identity, func(store.Info) ([]store.Series, store.Change) { return series, change }, func() {})
}

func (s *deferredData) clear(f *waitingFile, lost bool) {
	s.mu.Lock()
	s.files = slices.DeleteFunc(s.files, func(other *waitingFile) bool { return other == f })
	s.mu.Unlock()
	f.remove()
	s.recordings.edit(f.Session, func(session *rta.Session) {
		if s.annotate(session); lost {
			session.Details[detailPartial] = true
		}
	})
}
