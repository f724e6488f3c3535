package store

import (
	"errors"
	"slices"
	"time"

	"github.com/xvizd/xvizd/rta"
)

// earlyBytes bounds a commit that followers get first, as readers wait for it.
const earlyBytes = 256 << 10

// commit stores a group of writes in one transaction, and sets the error of each.
func (f *sessionFile) commit(group []*write) {
	d := newDraft(f)
	err := d.applyAll(group)
	if err == nil && d.writes == 0 {
		return
	}
	batch := rta.Batch{Columns: make([]rta.Column, len(d.touched))}
	for i, ch := range d.touched {
		batch.Columns[i] = ch.fresh
	}
	if err == nil {
		err = f.broken
	}
	if err == nil && f.syncer != nil {
		err = f.syncer.recover(f.db)
	}
	if err == nil && d.mayRelayEarly(group) {
		defer f.recording.relayEarly(batch)()
		d.relayed = true
	}
	if err == nil {
		err = f.db.transact(func() error { return d.save(&batch) })
	}
	if err == nil {
		f.recording.publish(&d.head, batch, d.relayed)
	} else {
		d.abandon(group, err)
	}
	if f.fields != nil {
		f.fields.endCommit()
	}
	for _, ch := range d.touched {
		ch.fresh, ch.unsaved = rta.Column{}, false
	}
}

// mayRelayEarly reports whether the draft is a few samples, which followers can read
// with the session as they know it.
func (d *draft) mayRelayEarly(group []*write) bool {
	size := 0
	for _, w := range group {
		size += w.bytes
	}
	return d.file.recording.followed() && size <= earlyBytes && len(d.touched) > 0 && len(d.added)+len(d.configs) == 0 &&
		!d.changed[sessionKey] && !d.changed[bindingsKey] && (d.file.fields == nil || !d.file.fields.changed())
}

func (d *draft) applyAll(group []*write) (err error) {
	f := d.file
	for _, w := range group {
		if len(w.series) > 0 && f.fields == nil {
			if f.fields, err = loadFields(f.db, f.recording.current().bindings); err != nil {
				return err
			}
		}
		var edited head
		if edited, w.err = d.check(w); w.err != nil {
			continue
		}
		if err := d.apply(w, edited); err != nil {
			return err
		}
	}
	return nil
}

// save writes the draft, and adds to the batch the events that were not stored already.
func (d *draft) save(batch *rta.Batch) error {
	f := d.file
	if f.fields != nil {
		if err := f.fields.save(d); err != nil {
			return err
		}
	}
	if err := d.saveDefinitions(); err != nil {
		return err
	}
	for _, e := range d.events {
		if added, err := d.head.saveEvent(f.db, e); err != nil {
			return err
		} else if added {
			batch.Events = append(batch.Events, e)
		}
	}
	if err := d.head.saveLaps(f.db, d.laps); err != nil {
		return err
	}
	d.head.Spans = spansWith(d.head.Spans, *batch)
	d.head.Revision++
	d.head.Modified = time.Now().UTC()
	if d.changed[sessionKey] || d.changed[bindingsKey] || len(d.laps) > 0 {
		d.head.Edits++
	}
	if f.staged {
		// Its samples and head reach the file by flushes alone.
		return nil
	}
	if err := f.encoder.journal(f.db, &d.head, batch.Columns); err != nil {
		return err
	}
	d.changed[progressKey] = true
	for _, key := range allKeys {
		if d.changed[key] || d.head.Revision == 1 {
			if err := d.head.save(f.db, key); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *draft) saveDefinitions() error {
	f := d.file
	for _, ch := range d.added {
		if err := f.db.exec(`INSERT INTO channels VALUES (?, ?, ?)`, ch.id, string(ch.sampleType), channelChecksum(int64(ch.id), string(ch.sampleType))); err != nil {
			return err
		}
	}
	for _, config := range d.configs {
		if err := f.encoder.saveConfig(f.db, config); err != nil {
			return err
		}
	}
	for _, a := range d.abridgements {
		if err := a.save(f.db); err != nil {
			return err
		}
	}
	return nil
}

// abandon undoes a draft that was not stored.
func (d *draft) abandon(group []*write, cause error) {
	f := d.file
	for _, w := range group {
		if w.err == nil {
			w.err = cause
		}
	}
	for _, ch := range d.added {
		delete(f.channels, ch.id)
	}
	if f.fields != nil && f.fields.changed() {
		f.fields = nil
	}
	if errors.Is(cause, ErrFull) {
		// What cannot be kept can still be watched.
		unkept := rta.Batch{Events: d.events}
		for _, ch := range d.touched {
			if !ch.unsaved && !d.relayed {
				unkept.Columns = append(unkept.Columns, ch.fresh)
			}
		}
		f.recording.relay(unkept)
	}
}

// spansWith returns a copy of spans that also covers a batch.
func spansWith(spans []rta.TimeRange, batch rta.Batch) []rta.TimeRange {
	spans = slices.Clone(spans)
	add := func(span rta.TimeRange) {
		if last := len(spans) - 1; last >= 0 && (overlaps(spans[last], span) ||
			span.Start > spans[last].End && uint64(span.Start-spans[last].End) <= uint64(rta.SpanGap)) {
			spans[last] = spans[last].Union(span)
		} else {
			spans = append(spans, span)
		}
	}
	for _, c := range batch.Columns {
		if span := spanOf(c); uint64(span.End-span.Start) <= uint64(rta.SpanGap) {
			add(span)
			continue
		}
		for _, t := range c.Times {
			add(rta.TimeRange{Start: t, End: t})
		}
	}
	for _, e := range batch.Events {
		add(rta.TimeRange{Start: e.Time, End: e.Time})
	}
	return slices.Clip(rta.MergeSpans(spans))
}
