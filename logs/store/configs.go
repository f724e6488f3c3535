package store

import (
	"crypto/sha256"
	"database/sql"
	"encoding/hex"
	"encoding/json"
	"fmt"

	"github.com/xvizd/xvizd/logs/store/internal/block"
	"github.com/xvizd/xvizd/rta"
)

// encodedConfig is a BoundConfig ready to store.
type encodedConfig struct {
	rta.Binding
	json []byte
	// nextChannel is above its wire ids.
	nextChannel uint64
}

// encodeConfig names a configuration that has no identifier by the prefix and a hash.
func encodeConfig(bound BoundConfig, prefix string) (encodedConfig, error) {
	encoded, err := json.Marshal(bound.Config)
	if err != nil {
		return encodedConfig{}, fmt.Errorf("%w: configuration: %w", ErrInvalid, err)
	}
	c := encodedConfig{Binding: rta.Binding{Identifier: bound.Identifier, ChannelOffset: bound.ChannelOffset}, json: encoded}
	if c.Identifier == "" {
		hash := sha256.Sum256(encoded)
		c.Identifier = prefix + hex.EncodeToString(hash[:16])
	}
	for name, app := range bound.Config {
		if app == nil {
			return encodedConfig{}, fmt.Errorf("%w: the configuration of app %q is nil", ErrInvalid, name)
		}
		for _, channel := range app.Channels {
			c.nextChannel = max(c.nextChannel, uint64(channel.ID)+uint64(bound.ChannelOffset)+1)
		}
	}
	return c, nil
}

func (e *encoder) saveConfig(db *database, c encodedConfig) error {
	packed := e.packer.Pack(c.json)
	return db.exec(`INSERT INTO configs (identifier, block, checksum) VALUES (?, ?, ?)
		ON CONFLICT DO UPDATE SET block = excluded.block, successor = NULL, texts = NULL, checksum = excluded.checksum WHERE block IS NULL`,
		c.Identifier, packed, configChecksum(c.Identifier, packed, "", 0))
}

func configChecksum(identifier string, packed []byte, successor string, texts int64) int64 {
	return checksum{}.numbers(int64(block.Checksum(packed)), texts).texts(identifier, successor).value()
}

// abridgement says that a configuration is its successor with only the first
// few texts. Keeping each stage of a dictionary whole would take quadratic space.
type abridgement struct {
	identifier, successor string
	texts                 int
}

func (a abridgement) save(db *database) error {
	return db.exec(`UPDATE configs SET block = NULL, successor = ?, texts = ?, checksum = ? WHERE identifier = ?`,
		a.successor, a.texts, configChecksum(a.identifier, nil, a.successor, int64(a.texts)), a.identifier)
}

type configRow struct {
	json      []byte
	successor sql.NullString
	texts     sql.NullInt64
}

func loadConfigRow(db *database, identifier string) (row configRow, err error) {
	var packed blob
	var stored int64
	err = db.query(`SELECT block, successor, texts, `+db.checksumColumn()+` FROM configs WHERE identifier = ?`,
		[]any{identifier}, []any{&packed, &row.successor, &row.texts, &stored}, func() error {
			if !db.sound(stored, configChecksum(identifier, packed, row.successor.String, row.texts.Int64)) {
				return ErrDamaged
			}
			return nil
		})
	if err == nil && packed != nil {
		row.json, err = block.Unpack(packed)
	}
	return row, err
}

func loadConfig(db *database, identifier string) (config rta.Config, err error) {
	asked, err := loadConfigRow(db, identifier)
	row := asked
	for steps := 0; err == nil && row.successor.Valid && steps < maxTexts; steps++ {
		row, err = loadConfigRow(db, row.successor.String)
	}
	if err == nil && row.json == nil {
		err = rta.ErrNotFound
	}
	if err == nil {
		err = json.Unmarshal(row.json, &config)
	}
	if err != nil {
		return nil, fmt.Errorf("configuration %q: %w", identifier, err)
	}
	if text := dictionaryOf(config); asked.successor.Valid && text != nil {
		n := max(0, min(int(asked.texts.Int64), len(text.Keys), len(text.Values)))
		text.Keys, text.Values = text.Keys[:n], text.Values[:n]
	}
	return config, nil
}

// dictionaryOf returns the conversion in the configuration of a recorder's text field.
func dictionaryOf(config rta.Config) *rta.TextConversion {
	for _, app := range config {
		if app != nil && len(app.Conversions) > 0 {
			return app.Conversions[0].Text
		}
	}
	return nil
}
