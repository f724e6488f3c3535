package server_test

import (
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/server"
	"github.com/xvizd/xvizd/server/limits"
)

func TestConfigurationPageIsTrue(t *testing.T) {
	page, err := os.ReadFile("../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	example := regexp.MustCompile("```yaml\n([^`]+)").FindSubmatch(page)[1]
	if _, err := loadConfigText(t, t.TempDir(), string(example)); err != nil {
		t.Errorf("the example: %v", err)
	}

	for field := range reflect.TypeFor[server.Config]().Fields() {
		if key := field.Tag.Get("yaml"); key != "-" && !strings.Contains(string(page), "`"+key) {
			t.Errorf("the key %s is missing", key)
		}
	}

	_, table, _ := strings.Cut(string(page), "## Limits")
	listed := "limits:\n"
	for _, row := range regexp.MustCompile("(?m)^\\| `(\\w+)` \\| ([^|]+)").FindAllStringSubmatch(table, -1) {
		listed += "  " + row[1] + ": " + row[2] + "\n"
	}
	if got, err := loadConfigText(t, t.TempDir(), listed); err != nil || got.Limits != limits.Default() {
		t.Errorf("the table of limits gives %+v and %v\nwant %+v", got.Limits, err, limits.Default())
	}
}
