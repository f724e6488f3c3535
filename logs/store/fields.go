package store

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/rta"
)

const (
	// fieldsPrefix starts the identifiers of a recorder's configurations.
	fieldsPrefix = "fields-"
	// maxGroupFields keeps one changed unit from publishing a huge configuration again.
	maxGroupFields = 1024
)

type fieldKey struct{ app, name string }

// field is a recorder's record of a Field. Its JSON form is a row of the fields table.
type field struct {
	Field
	// Number and Text are its wire ids, or 0.
	Number uint32 `json:",omitempty"`
	Text   uint32 `json:",omitempty"`
	// Offset is that of the binding that holds Number. Text's binding is at Text.
	Offset uint32 `json:",omitempty"`

	// Successor names the field that takes this one's values while they come in another unit.
	Successor string `json:",omitempty"`

	dictionary dictionary
	// published is how many of the texts the bound configuration has.
	published int
	// touched and redescribed say what the commit in hand must store.
	touched, redescribed bool
}

// fieldSet is a session's fields. The number channels that one commit adds
// share a binding, and each text channel has its own.
type fieldSet struct {
	byName map[fieldKey]*field
	// groups and identifiers are keyed by a binding's offset.
	groups      map[uint32][]*field
	identifiers map[uint32]string

	// touched and openGroup belong to the commit in hand.
	touched   []*field
	openGroup uint32
}

func loadFields(db *database, bindings []rta.Binding) (*fieldSet, error) {
	set := &fieldSet{byName: map[fieldKey]*field{}, groups: map[uint32][]*field{}, identifiers: map[uint32]string{}}
	for _, binding := range bindings {
		if strings.HasPrefix(binding.Identifier, fieldsPrefix) {
			set.identifiers[binding.ChannelOffset] = binding.Identifier
		}
	}
	var app, name string
	var encoded blob
	var stored int64
	err := db.query(`SELECT app, name, json, `+db.checksumColumn()+` FROM fields`, nil, []any{&app, &name, &encoded, &stored}, func() error {
		if !db.sound(stored, checksumOf(app, name, string(encoded))) {
			return ErrDamaged
		}
		f := &field{}
		err := json.Unmarshal(encoded, f)
		if set.byName[f.key()] = f; f.Number != 0 {
			set.groups[f.Offset] = append(set.groups[f.Offset], f)
		}
		return err
	})
	for _, group := range set.groups {
		slices.SortFunc(group, func(a, b *field) int { return cmp.Compare(a.Number, b.Number) })
	}
	for _, f := range set.byName {
		if err == nil && f.Text != 0 {
			err = set.loadDictionary(db, f)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("reading the fields: %w", err)
	}
	return set, nil
}

func (set *fieldSet) loadDictionary(db *database, f *field) error {
	identifier, bound := set.identifiers[f.Text]
	if !bound {
		f.Text = 0
		return nil
	}
	config, err := loadConfig(db, identifier)
	if conversion := dictionaryOf(config); conversion != nil {
		for _, text := range conversion.Values {
			f.dictionary.add(text)
		}
	}
	f.published = len(f.dictionary.texts)
	return err
}

func (set *fieldSet) touch(f *field) {
	if !f.touched {
		f.touched, set.touched = true, append(set.touched, f)
	}
}

func (set *fieldSet) changed() bool { return len(set.touched) > 0 }

// endCommit forgets the commit in hand.
func (set *fieldSet) endCommit() {
	for _, f := range set.touched {
		f.touched, f.redescribed = false, false
	}
	set.touched, set.openGroup = nil, 0
}

// successorFor returns the name of the field that takes values in a unit, if not this one.
// A change of unit must not relabel the values that a field has.
func (f *field) successorFor(unit string) string {
	switch {
	case f == nil:
		return ""
	case unit == "":
		return f.Successor
	case unit == f.Unit || f.Unit == "" || f.Number == 0 && f.Text == 0:
		return ""
	}
	return nameWithUnit(f.Name, unit)
}

func nameWithUnit(name, unit string) string { return name + " (" + unit + ")" }

// describe returns the field for some values, which it adds or updates as need be.
func (set *fieldSet) describe(given Field, w *write) *field {
	f := set.byName[given.key()]
	if successor := f.successorFor(given.Unit); f != nil && successor != f.Successor {
		w.warn("the unit of %q has changed to %s, so its values now go to the channel %q", f.Name, given.Unit, cmp.Or(successor, f.Name))
		f.Successor = successor
		set.touch(f)
	}
	if f != nil && f.Successor != "" {
		given.Name = f.Successor
		return set.describe(given, w)
	}
	if f == nil {
		f = &field{Field: Field{App: strings.Clone(given.App), Name: strings.Clone(given.Name)}}
		set.byName[f.key()] = f
		set.touch(f)
	}
	if f.update(given) {
		f.redescribed = true
		set.touch(f)
	}
	return f
}

// newChannel starts at 1, so that 0 can mean none.
func (d *draft) newChannel(sampleType rta.SampleType) uint32 {
	return d.channel(uint32(max(1, d.head.NextChannel)), sampleType).id
}

func (set *fieldSet) addNumberChannel(d *draft, f *field) {
	f.Number = d.newChannel(rta.F64)
	if set.openGroup == 0 || len(set.groups[set.openGroup]) == maxGroupFields {
		set.openGroup = f.Number
	}
	f.Offset = set.openGroup
	set.groups[f.Offset] = append(set.groups[f.Offset], f)
	set.touch(f)
}

func (set *fieldSet) addTextChannel(d *draft, f *field) error {
	err := set.publishTexts(d, f)
	f.Text, f.dictionary, f.published = d.newChannel(rta.U16), dictionary{}, 0
	return err
}

// save publishes the configurations that the draft's fields need, and stores the fields.
func (set *fieldSet) save(d *draft) error {
	rebound := map[uint32]bool{}
	for _, f := range set.touched {
		if f.Number != 0 && !rebound[f.Offset] && (f.redescribed || set.identifiers[f.Offset] == "") {
			rebound[f.Offset] = true
			if err := set.rebind(d, f.Offset, numbersConfig(set.groups[f.Offset])); err != nil {
				return err
			}
		}
		if err := set.publishTexts(d, f); err != nil {
			return err
		}
		encoded, err := json.Marshal(f)
		if err == nil {
			err = d.file.db.exec(`INSERT INTO fields VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET json = excluded.json, checksum = excluded.checksum`,
				f.App, f.Name, encoded, checksumOf(f.App, f.Name, string(encoded)))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (set *fieldSet) publishTexts(d *draft, f *field) error {
	if f.Text == 0 || !f.redescribed && f.published == len(f.dictionary.texts) {
		return nil
	}
	previous := set.identifiers[f.Text]
	if err := set.rebind(d, f.Text, textConfig(f)); err != nil {
		return err
	}
	if previous != "" && !f.redescribed {
		d.abridgements = append(d.abridgements, abridgement{previous, set.identifiers[f.Text], f.published})
	}
	f.published = len(f.dictionary.texts)
	return nil
}

func (set *fieldSet) rebind(d *draft, offset uint32, config rta.Config) error {
	encoded, err := encodeConfig(BoundConfig{ChannelOffset: offset, Config: config}, fieldsPrefix)
	if err != nil {
		return err
	}
	d.bind(encoded, rta.Binding{Identifier: set.identifiers[offset], ChannelOffset: offset})
	set.identifiers[offset] = encoded.Identifier
	return nil
}
