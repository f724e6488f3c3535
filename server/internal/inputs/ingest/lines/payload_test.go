package lines

import "testing"

var payloads = map[string]string{
	``: ``, `null`: ``, " 12.5\r\n\x00": `a/b 42=12.5`, `+5`: `a/b 42=5`, `nan`: `a/b 42=NaN`, `true`: `a/b 42=1`, `False`: `a/b 42=0`,
	`ON`: `a/b 42="ON"`, `"on"`: `a/b 42="on"`, `12 V`: `a/b 42="12 V"`, `[INFO] up`: `a/b 42="[INFO] up"`, `[1,2]`: `a/b[0] 42=1; a/b[1] 42=2`,
	`{"time":1e-9,"x":1,"g":{"y":[2]},"units":{"x":"V"},"limits":{"x":[0,5]}}`: `a/b/x[V]>0<5 1=1; a/b/g.y[0] 1=2`,
	`[{"time":0,"x":1},{"time":1e-9,"x":2,"event":"go"}]`:                      `a/b/x 0=1 1=2; event 1 go`,
	`{"id":"s1","values":{"x":1,"y":[2]}}`:                                     `a/b/id 42="s1"; a/b/x 42=1; a/b/y[0] 42=2`,
	`{"values":[3]}`:                                                           `a/b/values[0] 42=3`,
}

func TestParsePayload(t *testing.T) {
	p := newParser()
	for payload, want := range payloads {
		if batch, err := p.ParsePayload("a/b", []byte(payload)); err != nil || describe(batch) != want {
			t.Errorf("%q: got %+v and %v, want %s", payload, batch, err, want)
		}
	}
	for payload, want := range map[string]string{`7`: `value 42=7`, `{"x":7}`: `x 42=7`} {
		if batch, err := p.ParsePayload("", []byte(payload)); err != nil || describe(batch) != want {
			t.Errorf("%q: got %+v and %v, want %s", payload, batch, err, want)
		}
	}
	for _, payload := range []string{"\x08\x01a", "\xff\xd8", `{"x":`, `1e999`} {
		if batch, err := p.ParsePayload("a", []byte(payload)); err == nil {
			t.Errorf("%q gave %s", payload, describe(batch))
		}
	}
}

func FuzzParsePayload(f *testing.F) {
	for payload := range payloads {
		f.Add("a/b", []byte(payload))
	}
	f.Fuzz(func(t *testing.T, channel string, payload []byte) {
		checkParse(t, func(p *Parser) (*Batch, error) { return p.ParsePayload(channel, payload) })
	})
}
