package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/xvizd/xvizd/logs/store/internal/block"
	"github.com/xvizd/xvizd/rta"
)

// contentOf ties a row to its blocks, whose own checksums do not cover their ids.
func contentOf(values, times uint32) int64 { return int64(int32(values ^ times)) }

// loadPayloads fills in the entries that have none, and calls loaded, if set, for each.
// One whose damage is tolerated stays without.
func loadPayloads(ctx context.Context, db *database, entries []entry, loaded func(entry)) error {
	var ids []int64
	for _, e := range entries {
		if e.payload == nil {
			if ids = append(ids, e.block); e.times != 0 {
				ids = append(ids, e.times)
			}
		}
	}
	slices.Sort(ids)
	blocks, err := loadBlocks(db, slices.Compact(ids))
	if err != nil {
		return err
	}
	for i := range entries {
		e := &entries[i]
		if e.payload != nil {
			continue
		}
		if err := e.assemble(blocks[e.block], blocks[e.times]); err == nil && loaded != nil {
			loaded(*e)
		} else if err != nil && tolerate(ctx, e.damaged(err)) != nil {
			return e.damaged(err)
		}
	}
	return nil
}

type unpacked struct {
	payload  []byte
	checksum uint32
	err      error
}

// loadBlocks gives each block that cannot be read its own error.
func loadBlocks(db *database, ids []int64) (map[int64]unpacked, error) {
	blocks := make(map[int64]unpacked, len(ids))
	var packed blob
	for len(ids) > 0 {
		err := db.query(`SELECT block FROM json_each(?) AS list LEFT JOIN blocks ON blocks.id = list.value`,
			[]any{jsonList(ids)}, []any{&packed}, func() error {
				payload, err := block.Unpack(packed)
				blocks[ids[0]], ids = unpacked{payload, block.Checksum(packed), err}, ids[1:]
				return nil
			})
		if err != nil && !errors.Is(err, ErrDamaged) {
			return nil, err
		}
		if len(ids) > 0 {
			blocks[ids[0]], ids = unpacked{err: cmp.Or(err, ErrDamaged)}, ids[1:]
		}
	}
	return blocks, nil
}

func (e *entry) assemble(values, times unpacked) (err error) {
	switch {
	case values.err != nil || times.err != nil:
		return cmp.Or(values.err, times.err)
	case e.content != 0 && e.content != contentOf(values.checksum, times.checksum):
		return fmt.Errorf("%w: another block is in its place", ErrDamaged)
	case e.times == 0:
		e.payload = values.payload
		return nil
	}
	e.payload, err = block.Join(values.payload, times.payload)
	return err
}

// loadCached is loadPayloads through the store's cache.
func (r *recording) loadCached(ctx context.Context, db *database, entries []entry) error {
	cache := r.store.cache
	for i, e := range entries {
		entries[i].payload = cache.get(r.keyOf(e))
	}
	return loadPayloads(ctx, db, entries, func(e entry) { cache.add(r.keyOf(e), e.payload) })
}

func (r *recording) keyOf(e entry) blockKey { return blockKey{channelKey{r.path, e.channel}, e.block} }

// column decodes an entry, which has no samples unless loaded. The result is valid until the decoder's next use.
func (e *entry) column(decoder *block.Decoder) (rta.Column, error) {
	if e.payload == nil {
		return rta.Column{}, nil
	}
	c, _, err := decoder.Column(e.payload)
	if err == nil && c.Channel != e.channel {
		err = fmt.Errorf("%w: it belongs to channel %d", block.ErrCorrupt, c.Channel)
	}
	if err != nil {
		return rta.Column{}, e.damaged(err)
	}
	return c, nil
}
