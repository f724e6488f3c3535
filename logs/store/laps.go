package store

import (
	"cmp"
	"encoding/json"
	"reflect"
	"slices"

	"github.com/xvizd/xvizd/rta"
)

// setLap adds or replaces a lap, and reports whether that changed anything. Published
// heads share the list, so it is copied once (owned) before any change but a lap at its end.
func (h *head) setLap(lap rta.Lap, owned *bool) bool {
	i, found := slices.BinarySearchFunc(h.laps, lap, func(a, b rta.Lap) int { return cmp.Compare(a.Start, b.Start) })
	if found && reflect.DeepEqual(h.laps[i], lap) {
		return false
	}
	if i < len(h.laps) && !*owned {
		h.laps, *owned = slices.Clone(h.laps), true
	}
	if found {
		h.laps[i] = lap
	} else {
		h.laps = slices.Insert(h.laps, i, lap)
	}
	return true
}

func lapChecksum(id int64, encoded []byte) int64 {
	return checksum{}.numbers(id).texts(string(encoded)).value()
}

// saveLaps adds rows, of which the last for a start counts.
func (h *head) saveLaps(db *database, laps []rta.Lap) error {
	for _, lap := range laps {
		encoded, err := json.Marshal(lap)
		if h.Lap++; err == nil {
			err = db.exec(`INSERT INTO laps VALUES (?, ?, ?)`, h.Lap, encoded, lapChecksum(h.Lap, encoded))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (h *head) loadLaps(db *database, earlier *head) error {
	if !db.checked() {
		return h.load(db, lapsKey)
	}
	var after, id, stored int64
	if earlier.Lap > 0 && earlier.damage == nil {
		after, h.laps = earlier.Lap, earlier.laps
	}
	var encoded blob
	owned, missing := after == 0, h.Lap-after
	err := db.query(`SELECT id, json, checksum FROM laps WHERE id > ?`, []any{after}, []any{&id, &encoded, &stored}, func() error {
		var lap rta.Lap
		if id > after && stored == lapChecksum(id, encoded) && json.Unmarshal(encoded, &lap) == nil {
			h.setLap(lap, &owned)
			after, missing = id, missing-1
		}
		return nil
	})
	if err == nil && missing != 0 {
		return damaged("%d of its laps", missing)
	}
	return err
}
