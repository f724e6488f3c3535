package ingest_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestTheKindOfABodyDoesNotDependOnItsFirstKey(t *testing.T) {
	s := start(t, nil)
	for _, body := range []string{
		`{"version": 1, "time": 1700000000, "values": {"rpm": 1}}`, `{"version": "2.0.0", "values": {"rpm": 1}}`,
		`{"streams": {}, "values": {"rpm": 1}}`,
	} {
		s.want(s.post("rig", body), http.StatusBadRequest, "unknown key")
	}
	for _, body := range []string{
		line(1, "version", 1), `{"version": "2.1", "event": "go"}`, `{"version": 1}`, `{"type": "engine", "data": {"type": "xviz/metadata"}}`,
		`{"version": "2.1", "oil": 90}`, `{"updates": 3, "update_type": "ota"}`, `{"cameras": 2, "streams": [1]}`,
	} {
		if a := s.post("rig", body); a.Lines != 1 {
			t.Errorf("%s: got %+v", body, a)
		}
	}
	for i, body := range []string{
		`{"time": 1, "data": {"version": "2.0.0"}, "type": "xviz/metadata"}`, `{"vendor": "a", "version": "2.0.0"}`, `[{"a": "\"}", "streams": {}, "version": "2.0.0"}]`,
	} {
		if a := s.post(fmt.Sprint("rig", i), body); a.Messages != 1 {
			t.Errorf("%s: got %+v", body, a)
		}
	}
}

func TestAChangedUnitStartsANewChannel(t *testing.T) {
	lines := []string{
		`{"time": 1, "values": {"p": 1}}`, `{"time": 2, "units": {"p": "bar"}, "values": {"p": 2}}`,
		`{"time": 3, "values": {"p": 300}, "units": {"p": "kPa"}}`, `{"time": 4, "values": {"p": 400}}`,
		`{"time": 5, "values": {"p": 5}, "units": {"p": "bar"}}`, `{"time": 6, "values": {"p": 6}}`,
	}
	for perBody := 1; perBody <= len(lines); perBody++ {
		s := start(t, nil)
		var warnings []string
		for body := range slices.Chunk(lines, perBody) {
			warnings = append(warnings, s.post("rig", strings.Join(body, "\n")).Warnings...)
			s = s.restart(nil)
		}
		s.wantValues("rig", "p", "1=1 2=2 5=5 6=6")
		s.wantValues("rig", "p (kPa)", "3=300 4=400")
		if len(warnings) != 2 || warnings[0] != `the unit of "p" has changed to kPa, so its values now go to the channel "p (kPa)"` {
			t.Errorf("with %d lines to a body, the warnings are %q", perBody, warnings)
		}
	}
}

func TestChangesOfUnitCountAsChannels(t *testing.T) {
	s := start(t, func(s *settings) { s.Limits.Channels = 2 })
	in := func(unit string) string { return `{"values": {"p": 1}, "units": {"p": "` + unit + `"}}` }
	s.want(s.post("rig", in("a")+in("b")+in("c")), http.StatusRequestEntityTooLarge, "limits.channels")
	s.push("rig", in("a")+in("b")+in("a"))
	s.want(s.post("rig", in("c")), http.StatusRequestEntityTooLarge, "limits.channels")
}

func TestTwoServersOnOneFolderKeepEveryFrameThatTheyAcknowledge(t *testing.T) {
	first := start(t, nil)
	second := start(t, func(s *settings) { s.dir = first.dir })
	first.push("rig", metadata+update(1))
	second.want(second.post("rig", metadata+update(2)), http.StatusConflict, "another writer")
	second.want(second.post("rig", line(1, "v", 1)), http.StatusConflict, "holds XVIZ")
	second.want(second.end("rig"), http.StatusConflict, "another writer")
	first.push("rig", update(3))
	first.stop()

	second.push("rig", update(4))
	second.want(second.end("rig"), http.StatusOK, "")
	for i, seconds := range []int{1, 3, 4} {
		frame, err := os.ReadFile(filepath.Join(first.dir, "published", "rig", fmt.Sprintf("%d-frame.json", 2+i)))
		if check(t, err); string(frame)+"\n" != update(seconds) {
			t.Errorf("frame %d is %s", i, frame)
		}
	}
}
