package alarms

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/xvizd/xvizd/internal/formula"
	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/internal/salvage"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/telemetry/combine"
	"github.com/xvizd/xvizd/server/internal/telemetry/derive"
)

const (
	// tickInterval gathers samples into one pass, and raises and clears into one commit, however fast they come.
	tickInterval = 100 * time.Millisecond
	// saveInterval is the most that is judged again after a crash.
	saveInterval = 30 * time.Second
	// retryInterval is between tries at a log or a journal that fails.
	retryInterval = 2 * time.Second
	// settleTime lets a new log declare its channels before a rule is said to lack them.
	settleTime = 10 * time.Second
	// recentPast is how much a new rule judges of a log that was already running.
	recentPast = int64(time.Minute)
	// mostChanges bounds those that wait for a commit, and mostUnwritten those that wait for a disk that fails.
	mostChanges, mostUnwritten = 1000, 100_000
)

// watcher judges one log as it grows. All but wake, view and the outbox belong to its goroutine.
type watcher struct {
	*Service
	log string
	// wake asks for another look at a log that is not being followed.
	wake   chan struct{}
	view   atomic.Pointer[view]
	outbox outbox

	judges []*judge
	// from has the first time to judge for rules that have had no sample. Those that it lacks are new to the log.
	from    map[string]int64
	catalog *derive.Catalog
	// unjudged is computed only when it is asked for.
	unjudged func() []Unjudged
	// run is empty until the log has been seen. followed is how it stood when it was last followed to its end.
	run      string
	followed sighting
	ended    bool

	journal journalWriter
	// changes have not been announced, and unwritten have but are not on disk.
	changes, unwritten []span
	// dirty says that the view and the journal are out of date.
	dirty                                 bool
	ticked, savedAt, failedAt, complainAt time.Time
	lastProblem                           string
}

// view is what others may know of a watcher. It is read-only.
type view struct {
	raised   []span
	judged   []*rule
	unjudged func() []Unjudged
}

// newWatcher takes up a log's journal. Without one, whole says that all of the log is to be judged.
func (s *Service) newWatcher(log string, whole bool) *watcher {
	w := &watcher{
		Service: s, log: log, wake: make(chan struct{}, 1), from: map[string]int64{}, unjudged: func() []Unjudged { return nil },
		outbox: outbox{Service: s, log: log, sending: map[string]bool{}}, journal: journalWriter{journals: s.journals, log: log},
	}
	var state saved
	info, err := s.journals.Stat(log)
	if err == nil {
		w.run, err = info.Notes[runNote], json.Unmarshal([]byte(info.Notes[stateNote]), &state)
	}
	if err != nil && !errors.Is(err, rta.ErrNotFound) {
		w.complain("cannot read a log's earlier alarms", err)
	}
	w.startJudges(whole && w.run == "")
	for _, j := range w.judges {
		if p, ok := state.Rules[j.Name]; ok {
			j.restore(p)
			w.from[j.Name] = p.From
			delete(state.Rules, j.Name)
		}
	}
	for name, p := range state.Rules {
		gone := newJudge(&rule{Definition: Definition{Name: name}}, w.note)
		gone.restore(p)
		gone.finish(p.Newest, "its rule was removed")
	}
	for _, m := range state.Outbox {
		if m.url = s.webhookOf[m.Alarm]; m.url != "" {
			w.outbox.waiting = append(w.outbox.waiting, m)
		}
	}
	w.show()
	return w
}

func (w *watcher) startJudges(whole bool) {
	w.judges, w.dirty = nil, true
	clear(w.from)
	for _, r := range w.Rules.all {
		if r.covers(w.log) {
			if w.judges = append(w.judges, newJudge(r, w.note)); whole {
				w.from[r.Name] = none
			}
		}
	}
}

func (w *watcher) note(s span) { w.changes, w.dirty = append(w.changes, s), true }

// complain logs a problem, unless it is the one before.
func (w *watcher) complain(what string, err error) {
	if problem := what + err.Error(); problem != w.lastProblem {
		w.lastProblem = problem
		w.Logger.Warn(what, "log", w.log, "error", err)
	}
}

// watch runs until ctx ends, or nothing more can happen unless the log does.
func (w *watcher) watch(ctx context.Context) {
	ctx = salvage.With(ctx, func(damage error) { w.complain("alarms pass over a damaged part of a log", damage) })
	ticker := time.NewTicker(tickInterval)
	defer ticker.Stop()
	restored := w.outbox.waiting
	w.outbox.mu.Lock()
	w.outbox.waiting = nil
	w.outbox.mu.Unlock()
	w.outbox.send(ctx, restored)
	for ctx.Err() == nil {
		err := w.follow(ctx, ticker.C)
		if err != nil && ctx.Err() == nil {
			w.complain("cannot judge a log's alarms, and will try again", err)
		}
		if w.rest(ctx, ticker.C, err == nil) {
			return
		}
	}
	w.outbox.senders.Wait()
	w.leave(ctx)
}

// rest keeps the clock running until the log should be looked at again. It reports whether the watch is over.
func (w *watcher) rest(ctx context.Context, ticks <-chan time.Time, mayRetire bool) bool {
	for again := time.After(retryInterval); ; {
		w.tick(ctx, time.Now())
		if mayRetire && w.idle() {
			if w.leave(ctx); w.retire(w) {
				return true
			}
		}
		select {
		case <-ticks:
		case <-again:
			return false
		case <-w.wake:
			return false
		case <-ctx.Done():
			return false
		}
	}
}

func (w *watcher) idle() bool {
	return (w.ended || w.followed.state == rta.Abandoned) && len(w.outbox.messages()) == 0 &&
		!slices.ContainsFunc(w.judges, func(j *judge) bool { return j.raised != nil || !w.ended && j.waitingSince() != none })
}

func (w *watcher) leave(ctx context.Context) {
	w.failedAt = time.Time{}
	w.flush(ctx)
	if err := w.journal.close(); err != nil {
		w.complain("cannot keep a log's alarms", err)
	}
}

// follow judges the log until its feed ends.
func (w *watcher) follow(ctx context.Context, ticks <-chan time.Time) error {
	if len(w.judges) == 0 {
		w.ended = true
		return nil
	}
	opening, cancel := context.WithTimeout(ctx, answerTime)
	reader, err := combine.Tree(opening, w.Source, w.log, nil)
	if cancel(); errors.Is(err, rta.ErrNotFound) {
		w.finish(none, "the log is gone")
		return nil
	} else if err != nil {
		return err
	}
	defer reader.Close()
	session, err := reader.Session(ctx)
	if err != nil || session.State.Finished() && sight(session) == w.followed {
		return err
	}
	if w.run != "" && w.run != runOf(session) {
		w.finish(none, "another log has taken its name")
		w.flush(ctx)
		w.journal.outdated, w.unwritten = true, nil
		w.startJudges(true)
	}
	w.catalog, w.ended, w.followed = nil, false, sighting{}
	var live *derive.Live
	live, err = derive.Follow(ctx, reader, func(ctx context.Context) (_ rta.Session, _ []derive.Watch, err error) {
		if session, err = reader.Session(ctx); err != nil {
			return session, nil, err
		}
		watches, err := w.plan(ctx, reader, session)
		if err == nil && live != nil && watches != nil {
			err = w.subscribe(ctx, live)
		}
		return session, watches, err
	})
	if err != nil {
		return err
	}
	defer live.Close()
	live.Gather = tickInterval
	if err = w.subscribe(ctx, live); err == nil {
		err = w.judgeFeed(ctx, live, ticks)
	}
	if !errors.Is(err, io.EOF) {
		return err
	}
	// An abandoned log may go on, and its silence is just what some alarms are for.
	if w.followed = sight(session); session.State.Finished() && session.State != rta.Abandoned {
		w.finish(w.followed.end, logEnded)
	}
	return nil
}

func (w *watcher) finish(end int64, reason string) {
	for _, j := range w.judges {
		if !w.ended {
			j.finish(max(end, j.newest), reason)
		}
	}
	w.ended = true
}

// sourceJudges returns those of the whole source's silence.
func (w *watcher) sourceJudges() []*judge {
	return slices.DeleteFunc(slices.Clone(w.judges), func(j *judge) bool { return j.Silent != wholeSource })
}

func (w *watcher) subscribe(ctx context.Context, live *derive.Live) error {
	if len(w.sourceJudges()) == 0 {
		return nil
	}
	return live.Subscribe(ctx, w.catalog.Channels())
}

func (w *watcher) judgeFeed(ctx context.Context, live *derive.Live, ticks <-chan time.Time) error {
	listeners := w.sourceJudges()
	for {
		batch, err := live.Next(ctx, ticks)
		if err != nil {
			return err
		}
		for _, j := range listeners {
			newest := int64(none)
			for _, column := range batch.Columns {
				if n := column.Len(); n > 0 {
					newest = max(newest, column.Times[n-1])
				}
			}
			if newest != none {
				j.fresh = true
				j.hear(newest)
			}
		}
		if time.Since(w.ticked) >= tickInterval/2 {
			w.tick(ctx, live.CaughtUpTo())
		}
	}
}

// plan binds the rules to the session's channels. It returns nil if those are as they were.
func (w *watcher) plan(ctx context.Context, reader rta.Reader, session rta.Session) ([]derive.Watch, error) {
	if run := runOf(session); run != w.run {
		w.run, w.dirty = run, true
	}
	catalog, err := derive.ReadCatalog(ctx, reader, session, w.catalog)
	if err != nil || catalog == w.catalog {
		return nil, err
	}
	scope, watches := derive.Scope{Catalog: catalog, Derived: w.Rules.derived}, make([]derive.Watch, len(w.judges))
	var misfits []func(int) Unjudged
	for i, j := range w.judges {
		var bound binding
		var mistake *formula.Error
		if bound, mistake = j.bind(scope); mistake != nil {
			misfits, j.plan, j.since = append(misfits, func(n int) Unjudged { return j.unjudged(scope, mistake, n) }), nil, none
		} else {
			j.binding = bound
		}
		if _, known := w.from[j.Name]; !known {
			if w.from[j.Name], err = recentStart(ctx, reader, session, j.plan); err != nil {
				delete(w.from, j.Name)
				return nil, err
			}
		}
		if j.Silent == wholeSource && w.catalog == nil && session.TimeRange != nil && session.TimeRange.End > j.newest {
			j.fresh = true
			j.hear(session.TimeRange.End)
		}
		watches[i] = w.watchOf(ctx, j)
	}
	w.catalog, w.complainAt = catalog, time.Now().Add(settleTime)
	w.unjudged = sync.OnceValue(func() (all []Unjudged) {
		for n, describe := range misfits {
			all = append(all, describe(n))
		}
		return all
	})
	w.show()
	return watches, nil
}

// recentStart returns where a new rule starts: before the log's recent past, at the samples that are held into it.
func recentStart(ctx context.Context, reader rta.Reader, session rta.Session, plan *derive.Plan) (int64, error) {
	if session.TimeRange == nil || plan == nil {
		return none, nil
	}
	recent := nanos.Add(session.TimeRange.End, -recentPast)
	columns, err := reader.Latest(ctx, plan.Channels(), recent, 1)
	start := int64(none)
	for _, column := range columns {
		start = max(start, column.Times[0])
	}
	return start, err
}

func (w *watcher) firstUnsettled(j *judge) int64 {
	if j.last == none {
		return w.from[j.Name]
	}
	return j.resumeFrom()
}

func (w *watcher) watchOf(ctx context.Context, j *judge) derive.Watch {
	return derive.Watch{
		Plan: j.plan,
		From: func() int64 { return w.firstUnsettled(j) },
		Emit: func(outputs []derive.Series) error {
			if len(w.changes) >= mostChanges {
				w.flush(ctx)
			}
			return j.take(outputs)
		},
		Failed: func(err error) error {
			w.complain("cannot judge an alarm, and will try again", errors.Join(errors.New(j.Name), err))
			return nil
		},
	}
}

// tick does what is due by the clock. All that arrived by asOf has been judged.
func (w *watcher) tick(ctx context.Context, asOf time.Time) {
	now := time.Now()
	w.ticked = now
	if !w.ended {
		for _, j := range w.judges {
			j.tick(now, asOf)
		}
	}
	if w.outbox.changed.Swap(false) || w.dirty || now.Sub(w.savedAt) > saveInterval && w.followed.state != rta.Abandoned {
		w.flush(ctx)
	} else if len(w.view.Load().raised) > 0 {
		w.show()
	}
	if !w.complainAt.IsZero() && now.After(w.complainAt) {
		w.complainAt = time.Time{}
		if misfits := w.unjudged(); len(misfits) > 0 {
			first := misfits[max(slices.IndexFunc(misfits, func(u Unjudged) bool { return !u.Expected }), 0)]
			w.complain("a log does not fit some alarm rules, which /api/alarms lists", errors.New(first.Alarm+": "+first.Problem))
		}
	}
}

// flush puts the changes on disk, and then announces them. A disk that fails does not keep them quiet.
func (w *watcher) flush(ctx context.Context) {
	var messages []*message
	for _, s := range w.changes {
		if to := w.webhookOf[s.Name]; to != "" {
			messages = append(messages, newMessage(w.log, s, to))
		}
	}
	w.unwritten = append(w.unwritten[max(len(w.unwritten)-mostUnwritten, 0):], w.changes...)
	if w.dirty = true; time.Since(w.failedAt) >= retryInterval {
		if err := w.save(messages); err != nil {
			w.failedAt = time.Now()
			w.complain("cannot keep a log's alarms, so a restart may repeat them", err)
		} else {
			w.unwritten, w.dirty, w.savedAt = nil, false, time.Now()
		}
	}
	w.show()
	w.announce(w.log, w.changes)
	w.outbox.send(ctx, messages)
	w.changes = nil
}

func (w *watcher) save(messages []*message) error {
	if w.run == "" {
		return nil
	}
	state := saved{Rules: make(map[string]progress, len(w.judges)), Outbox: append(w.outbox.messages(), messages...)}
	for _, j := range w.judges {
		if _, known := w.from[j.Name]; known {
			state.Rules[j.Name] = progress{w.firstUnsettled(j), j.newest, j.reportedEnd, j.raised, j.raisedBy}
		}
	}
	return w.journal.write(w.unwritten, state, w.run, len(messages) > 0 || !w.idle())
}

func (w *watcher) show() {
	v := &view{unjudged: w.unjudged}
	for _, j := range w.judges {
		if j.raised != nil {
			v.raised = append(v.raised, *j.raised)
		}
		if j.raised != nil || j.plan != nil || j.Silent == wholeSource {
			v.judged = append(v.judged, j.rule)
		}
	}
	w.view.Store(v)
}
