package kafka

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/inputs/kafka/dependency"
)

// FuzzRecords checks that no run of records can hold a partition up.
func FuzzRecords(f *testing.F) {
	f.Add(strings.Join([]string{
		"$start:s-a", sample("a", 1), heartbeat("a", "open", usesConfiguration, `"quality":1,"activity":{"start":"2025-12-21T03:00:00Z"}`),
		speed("a", "f1", 2), speed("a", "f2", 3), event("a", "02D4:Chassis"), `lap:s-a {"number":1,"time":-1}`, "$end:s-a",
	}, "\n"))
	f.Add(`events:s {"time":9223372036854775806,"id":"\u0000:\ud800","values":[NaN,Infinity]}` + "\n" +
		`tsamples:s {"data":{":":{"time":[-9223372036854775807,0,0],"values":[1,-Infinity,2]}}}` + "\n" +
		`session:s {"id":"../` + strings.Repeat("é", 300) + `\u0000","state":"open","details":{"partial":[]}}`)
	documents := &cluster{t: f, dependencies: f.TempDir()}
	documents.provide("dataFormat", "f1", speedFormat)
	documents.provide("atlasConfiguration", "c1", configuration)
	f.Fuzz(func(t *testing.T, lines string) {
		recordings, err := store.Open(t.TempDir(), store.Options{})
		check(t, err)
		defer recordings.Close()
		p := &partition{streams: map[string]*stream{}, latest: &checkpoint{}, shared: newShared(Options{
			Recordings: recordings, Dir: t.TempDir(), Dependencies: dependency.Folder(documents.dependencies),
			WaitingBytes: defaultWaitingBytes, Logger: slog.New(slog.DiscardHandler),
		})}
		// With its context ended, a partition returns the first failed write.
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		for _, record := range records(0, strings.Split(lines, "\n")...) {
			check(t, p.handle(ctx, record, parseRecord(record.Key, record.Value)))
		}
		for _, s := range p.streams {
			check(t, p.end(ctx, s, rta.Truncated))
		}
	})
}

func FuzzSpoolAndMetadata(f *testing.F) {
	f.Add([]byte("\x01\x00\x00\x00\x43\xbe\xb7\xe8a"))
	f.Add([]byte((&checkpoint{streams: []streamState{{Stream: "s", Session: "a"}}}).metadata()))
	path := filepath.Join(f.TempDir(), "spool")
	f.Fuzz(func(t *testing.T, content []byte) {
		parseMetadata(string(content))
		check(t, os.WriteFile(path, content, 0o600))
		size := 0
		check(t, (&spool{path: path, size: int64(len(content))}).each(func(item []byte) error {
			size += itemHeader + len(item)
			return nil
		}))
		if size > len(content) {
			t.Fatalf("%d bytes came out of %d", size, len(content))
		}
	})
}
