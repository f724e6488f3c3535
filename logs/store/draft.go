package store

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"math"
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
	// places indexes the head's bindings, once one is looked for. Each text field has its own.
	places map[rta.Binding]int

	// touched are the channels with fresh samples, and added those that are new.
	touched, added []*channel
	configs        []encodedConfig
	abridgements   []abridgement
	events         []rta.Event
	// laps are the new and changed ones.
	laps     []rta.Lap
	ownsLaps bool
	// relayed says that followers have the samples already.
	relayed bool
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
		return fmt.Errorf("%w: a session may have %d channels (limits.channels)", ErrLimit, limit)
	}
	return nil
}

func (d *draft) checkConfigs(configs []encodedConfig) error {
	if len(configs) == 0 {
		return nil
	}
	unsaved := map[string][]byte{}
	for _, c := range d.configs {
		unsaved[c.Identifier] = c.json
	}
	for _, c := range configs {
		stored, err := loadConfigRow(d.file.db, c.Identifier)
		if err != nil {
			return err
		}
		differs := func(other []byte) bool { return other != nil && !bytes.Equal(other, c.json) }
		if differs(stored.json) || differs(unsaved[c.Identifier]) {
			return fmt.Errorf("%w: configuration %q is published already, with other content", ErrInvalid, c.Identifier)
		}
		unsaved[c.Identifier] = c.json
	}
	return nil
}

// apply adds a checked write. An error spoils the whole draft.
func (d *draft) apply(w *write, edited head) error {
	d.changed[sessionKey] = d.changed[sessionKey] || !bytes.Equal(edited.encoded, d.head.encoded)
	d.head = edited
	d.writes++
	d.unbind(w.Unbind)
	for _, config := range w.configs {
		d.bind(config, rta.Binding{})
	}
	for _, lap := range w.Laps {
		if d.head.setLap(lap, &d.ownsLaps) {
			d.laps = append(d.laps, lap)
		}
	}
	for key, value := range w.Notes {
		d.setNote(key, value)
	}
	d.events = append(d.events, w.Events...)
	for _, c := range w.Columns {
		d.addSamples(d.channel(c.Channel, c.Type), c)
	}
	for i := range w.series {
		if err := d.file.fields.record(d, &w.series[i], w); err != nil {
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

func (d *draft) place(binding rta.Binding) (i int, bound bool) {
	if d.places == nil {
		d.places = make(map[rta.Binding]int, len(d.head.bindings))
		for i, b := range d.head.bindings {
			d.places[b] = i
		}
	}
	i, bound = d.places[binding]
	return i, bound
}

func (d *draft) unbind(bindings []rta.Binding) {
	gone := map[rta.Binding]bool{}
	for _, binding := range bindings {
		if _, bound := d.place(binding); bound {
			gone[binding] = true
		}
	}
	if len(gone) > 0 {
		d.head.bindings = slices.DeleteFunc(d.ownBindings(), func(b rta.Binding) bool { return gone[b] })
		d.places = nil
	}
}

// bind attaches a configuration, in the place of another binding if the session has that.
func (d *draft) bind(config encodedConfig, replaces rta.Binding) {
	if _, bound := d.place(config.Binding); bound {
		return
	}
	d.configs = append(d.configs, config)
	d.head.NextChannel = max(d.head.NextChannel, config.nextChannel)
	i, replacing := d.place(replaces)
	if replacing {
		d.ownBindings()[i] = config.Binding
		delete(d.places, replaces)
	} else {
		i, d.head.bindings = len(d.head.bindings), append(d.ownBindings(), config.Binding)
	}
	d.places[config.Binding] = i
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
