package configfile

import (
	"strings"
	"testing"
)

func TestANoBreakSpaceIsNamed(t *testing.T) {
	_, err := Parse("x.yaml", []byte("directories: []\nport:\u00a04220\ncompress: true\n"))
	if err == nil || !strings.HasPrefix(err.Error(), "x.yaml:2: a no-break space") {
		t.Errorf("got %v", err)
	}
}
