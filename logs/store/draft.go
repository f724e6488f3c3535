package store

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"

	"github.com/xvizd/xvizd/rta"
)

// draft is one commit in the making.
type draft struct {
	file *sessionFile
	head head
	// changed holds the keys of the parts of the head that the draft has its own copy of.
	changed map[string]bool
	writes  int

	// touched are the channels with fresh samples, and added those that are new.
	touched, added []*channel
	configs        []encodedConfig
	abridgements   []abridgement
	events         []rta.Event
}

func newDraft(f *sessionFile) *draft {
	d := &draft{file: f, head: *f.recording.current(), changed: map[string]bool{}}
	d.changed[sessionKey] = d.head.Revision == 0
	return d
}

// check finds any reason to refuse a write, before it has touched the draft. It
// returns the head with the write's edit of the session.
func (d *draft) check(w *write) (edited head, err error) {
	if err := d.checkChannels(w); err != nil {
		return edited, err
	}
	if err := d.checkConfigs(w.configs); err != nil {
		return edited, err
	}
	if edited = d.head; w.Session != nil {
		err = edited.edit(w.Session)
	}
	return edited, err
}

func (d *draft) checkChannels(w *write) error {
	added := map[uint32]rta.SampleType{}
	next := d.head.NextChannel
	for _, c := range w.Columns {
		want := cmp.Or(added[c.Channel], c.Type)
		if known := d.file.channels[c.Channel]; known != nil {
			want = known.sampleType
		} else {
			added[c.Channel], next = want, max(next, uint64(c.Channel)+1)
		}
		if c.Type != want {
			return fmt.Errorf("%w: channel %d holds %s, not %s", ErrInvalid, c.Channel, want, c.Type)
		}
	}
	count := len(d.file.channels) + len(added)
	if len(w.series) > 0 {
		for _, config := range w.configs {
			next = max(next, config.nextChannel)
		}
		channels, fields := d.file.fields.needs(w.series)
		if next+uint64(channels) > math.MaxUint32 {
			return fmt.Errorf("%w: the session has no channel ids left", ErrLimit)
		}
		count = max(count+channels, fields)
	}
	if limit := d.file.options.MaxChannels; limit > 0 && count > max(limit, len(d.file.channels)) {
		return fmt.Errorf("%w: a session may have %d channels (channels)", ErrLimit, limit)
	}
	return nil
}

func (d *draft) checkConfigs(configs []encodedConfig) error {
	for i, c := range configs {
		stored, err := loadConfigRow(d.file.db, c.Identifier)
		if err != nil {
			return err
		}
		differs := func(other encodedConfig) bool {
			return other.Identifier == c.Identifier && !bytes.Equal(other.json, c.json)
		}
		if stored.json != nil && !bytes.Equal(stored.json, c.json) ||
			slices.ContainsFunc(d.configs, differs) || slices.ContainsFunc(configs[:i], differs) {
			return fmt.Errorf("%w: configuration %q is published already, with other content", ErrInvalid, c.Identifier)
		}
	}
	return nil
}

// apply adds a checked write. An error spoils the whole draft.
func (d *draft) apply(w *write, edited head) error {
	d.changed[sessionKey] = d.changed[sessionKey] || !bytes.Equal(edited.encoded, d.head.encoded)
	d.head = edited
	d.writes++
	for _, binding := range w.Unbind {
		if i := slices.Index(d.head.bindings, binding); i >= 0 {
			d.head.bindings = slices.Delete(d.ownBindings(), i, i+1)
		}
	}
	for _, config := range w.configs {
		d.bind(config, rta.Binding{})
	}
	for _, lap := range w.Laps {
		d.addLap(lap)
	}
	for key, value := range w.Notes {
		d.setNote(key, value)
	}
	d.events = append(d.events, w.Events...)
	for _, c := range w.Columns {
		d.addSamples(d.channel(c.Channel, c.Type), c)
	}
	for i := range w.series {
		if err := d.file.fields.record(d, &w.series[i]); err != nil {
			return err
		}
	}
	return nil
}

// own reports whether the caller must copy a part of the head before changing it.
func (d *draft) own(key string) bool {
	shared := !d.changed[key]
	d.changed[key] = true
	return shared
}

func (d *draft) ownBindings() []rta.Binding {
	if d.own(bindingsKey) {
		d.head.bindings = slices.Clone(d.head.bindings)
	}
	return d.head.bindings
}

// bind attaches a configuration, in the place of another binding if the session has that.
func (d *draft) bind(config encodedConfig, replaces rta.Binding) {
	if slices.Contains(d.head.bindings, config.Binding) {
		return
	}
	d.configs = append(d.configs, config)
	d.head.NextChannel = max(d.head.NextChannel, config.nextChannel)
	if i := slices.Index(d.ownBindings(), replaces); i >= 0 {
		d.head.bindings[i] = config.Binding
	} else {
		d.head.bindings = append(d.head.bindings, config.Binding)
	}
}

func (d *draft) addLap(lap rta.Lap) {
	i, found := slices.BinarySearchFunc(d.head.laps, lap, func(a, b rta.Lap) int { return cmp.Compare(a.Start, b.Start) })
	if found && reflect.DeepEqual(d.head.laps[i], lap) {
		return
	}
	if d.own(lapsKey) {
		d.head.laps = slices.Clone(d.head.laps)
	}
	if found {
		d.head.laps[i] = lap
	} else {
		d.head.laps = slices.Insert(d.head.laps, i, lap)
	}
}

func (d *draft) setNote(key, value string) {
	if d.head.notes[key] == value {
		return
	}
	if d.own(notesKey) {
		shared := d.head.notes
		d.head.notes = map[string]string{}
		maps.Copy(d.head.notes, shared)
	}
	if value == "" {
		delete(d.head.notes, key)
	} else {
		d.head.notes[key] = value
	}
}

// channel returns a channel, which it adds if need be.
func (d *draft) channel(id uint32, sampleType rta.SampleType) *channel {
	ch := d.file.channels[id]
	if ch == nil {
		ch = &channel{id: id, sampleType: sampleType, chunked: math.MinInt64, unsaved: true}
		d.file.channels[id], d.added = ch, append(d.added, ch)
		d.head.NextChannel = max(d.head.NextChannel, uint64(id)+1)
	}
	return ch
}

// addSamples takes over a column of at least one sample, in any order.
func (d *draft) addSamples(ch *channel, c rta.Column) {
	if c = c.Sorted(); ch.fresh.Len() == 0 {
		ch.fresh, d.touched = c.Slice(0, c.Len()), append(d.touched, ch)
	} else {
		ch.fresh = extend(ch.fresh, c)
	}
}
