package server_test

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/limits"
)

func loadConfigText(t *testing.T, dir, text string) (server.Config, error) {
	t.Helper()
	path := filepath.Join(dir, "xvizd.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	config := server.Config{Port: 3000}
	err := config.Load(path)
	return config, err
}

const sampleConfig = `# Prüfstand
directories: [logs, "s3://bucket/runs"]
data: kept
allow_origins: https://example.com
tokens:
  - secret: 12345
    read: [prüfstand/*]
  - secret: nothing
    read:
profiles:
  engine: &engine
    rate: 50
    position: {x: east, y: north}
  slow:
    <<: *engine
    rate: 0.5
limits:
  cache_bytes: 2 MiB
  frame_bytes: 1000
  history: 2d
`

func TestConfigReadsAlikeInEveryEncoding(t *testing.T) {
	dir := t.TempDir()
	position := server.Profile{"x": "east", "y": "north"}
	want := server.Config{
		Directories: []string{filepath.Join(dir, "logs"), "s3://bucket/runs"}, Data: filepath.Join(dir, "kept"), Port: 3000,
		AllowOrigins: []string{"https://example.com"},
		Tokens:       []server.Token{{Secret: "12345", Read: []string{"prüfstand/*"}}, {Secret: "nothing", Read: []string{}}},
		Profiles:     map[string]server.Profile{"engine": {"rate": 50, "position": position}, "slow": {"rate": 0.5, "position": position}},
		Limits:       limits.Limits{CacheBytes: 2 << 20, FrameBytes: 1000, History: 48 * time.Hour},
	}
	texts := []string{sampleConfig, "\ufeff" + sampleConfig, strings.ReplaceAll(sampleConfig, "\n", "\r\n"), "---\n" + sampleConfig + "---\n"}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			text, err := unicode.UTF16(order, mark).NewEncoder().String(sampleConfig)
			if err != nil {
				t.Fatal(err)
			}
			texts = append(texts, text)
		}
	}
	for _, text := range texts {
		if got, err := loadConfigText(t, dir, text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%.12q:\n got %+v and %v\nwant %+v", text, got, err, want)
		}
	}
	if got, err := loadConfigText(t, dir, "# nothing\n"); err != nil || got.Port != 3000 {
		t.Errorf("an empty file gave the port %d and %v", got.Port, err)
	}
}

func TestConfigMistakeNamesLineAndKey(t *testing.T) {
	for text, want := range map[string]string{
		"demo: true\nprot: 1":                            ":2: prot: no such key; there are alarms, allow_anonymous,",
		"limits:\n  rate: 1\n  rat: 2":                   ":3: limits.rat: no such key",
		"port: 1\nport: 2":                               ":2: port: already set on line 1",
		"port: high":                                     `:1: port: want a whole number, got "high"`,
		"port: 80.5":                                     ":1: port: want a whole number",
		"\nport: 70000":                                  ":2: port: want 0 to 65535",
		"demo: maybe":                                    ":1: demo: want true or false",
		"delay: 50":                                      ":1: delay: want a duration",
		"format: xml":                                    ":1: format: ",
		"data: [a, b]":                                   ":1: data: want text, not a list",
		"limits:\n  idle_time: -1s":                      ":2: limits.idle_time: want more than 0",
		"limits:\n  cache_bytes: lots":                   ":2: limits.cache_bytes: want a size",
		"limits:\n  cache_bytes: 1,5 GB":                 ":2: limits.cache_bytes: want a size",
		"tls:\n  cert: a.pem":                            ":1: tls: want both",
		"allow_origins:\n- http://a\n- b.example":        ":3: allow_origins[1]: want an origin",
		"tokens:\n- secret: a\n- read: [x]":              ":3: tokens[1]: want exactly one of",
		"tokens:\n- file: absent":                        ":2: tokens[0]: open ",
		"tokens:\n- env: XVIZD_TEST_UNSET":               ":2: tokens[0]: the environment variable XVIZD_TEST_UNSET is empty",
		"tokens:\n- hunter2":                             ":2: tokens[0]: want keys and values under it",
		"profiles:\n  a:\n    rate: 1\n    samples: few": ":4: profiles.a.samples: want last, all or minmax",
		"profiles:\n  a:\n    position:\n      z: up":    ":4: profiles.a.position.z: no such option",
		"profiles: &p\n  a: *p":                          "an alias that holds itself",
		"port: 1\n\tdemo: true":                          ":2: found a tab",
		"port: 1\n---\nport: 2":                          ":2: a second YAML document",
		"demo: true\ndata: pr\xfcfstand":                 ":2: the text is not UTF-8",
		"tls:\n\tcert: a":                                ":2: found character that cannot start any token: indent with spaces",
		"data: @home":                                    ":1: found character",
		"recording:\n  max_age: -1h":                     ":2: recording.max_age: want 0 or more",
		"static:\n  live_window: -1s":                    ":2: static.live_window: want 0 or more",
		"import:\n- files: a\n- encoding: zz":            ":3: import[1]: unknown encoding",
		"rta:\n- stream_url: ws://127.0.0.1":             ":2: rta[0]: RTA URL",
		"- a":                                            ":1: want keys and values",
	} {
		_, err := loadConfigText(t, t.TempDir(), text)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "xvizd.yaml:") ||
			strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
