package configfile_test

import (
	"strings"
	"testing"

	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/internal/configfile"
)

func FuzzDecode(f *testing.F) {
	f.Add("port: 1\ndirectories: logs\nlimits: {cache_bytes: 2 MiB, history: 1d}\ntokens:\n- secret: a\n  read:\n")
	f.Add("profiles:\n  a: &a {rate: 5, streams: [/a]}\n  b:\n    <<: [*a]\n    position: {x: e}\n")
	f.Add("tls: &t {cert: *t}\nimport:\n- files: '*.csv'\n")
	f.Fuzz(func(t *testing.T, text string) {
		file, err := configfile.Parse("name", []byte(text))
		if err == nil {
			err = file.Decode(&server.Config{})
		}
		if err != nil && !strings.HasPrefix(err.Error(), "name:") {
			t.Errorf("the error does not name the file: %v", err)
		}
	})
}
