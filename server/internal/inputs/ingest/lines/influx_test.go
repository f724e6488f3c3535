package lines

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

var goodPoints = map[string]string{
	"# a comment\n\n": ``,
	`engine rpm=4200i,n=7u,oil=-9.5e1,on=t,off=FALSE,gear="N" 5`: `engine/rpm 5=4200; engine/n 5=7; engine/oil 5=-95; engine/on 5=1; engine/off 5=0; engine/gear 5="N"`,
	"m,z=1,a=2 v=1 -1\r\n  m,a=2,z=1  v=2.  2 \r\nm v=.5\r\n":    `m/2/1/v -1=1 2=2; m/v 42=0.5`,
	`a\ b\,c=,k\==x\ y\=\z f\ \=="q\"\\\n, ="`:                   `a b,c=/x y=\z/f = 42="q\"\\\\n, ="`,
	"m s=\"two\nlines\",v=1 1\n#m v=2\nm v=3 3":                  `m/s 1="two\nlines"; m/v 1=1 3=3`,
	`"m",t="a" "f"=1 1766286000123456789`:                        `"m"/"a"/"f" 1766286000123456789=1`,
}

var badPoints = map[string]string{
	`m`: "missing fields", `m,a=1 `: "missing fields", `,a=1 v=1`: "missing measurement",
	`m,a v=1`: "TAG=VALUE", `m,a= v=1`: "TAG=VALUE", `m,a=1,a=2 v=1`: "given twice",
	`m v`: "FIELD=VALUE", `m v=1,`: "FIELD=VALUE", `m =1`: "FIELD=VALUE", `m 1766286000`: "FIELD=VALUE",
	`m v=`: "not a number", `m v=on`: `"on" is not a number`, `m v=1e999`: "too large", `m v="a`: "no closing quote",
	`m v=1 1.5`: "bad timestamp", `m v=1 w=2`: "bad timestamp", `m v="a"b`: "bad timestamp", `m v=1 99999999999999999999`: "out of range",
	`{"values": {"a": 1}}`: "FIELD=VALUE",
}

func TestParseInflux(t *testing.T) {
	p := newParser()
	for body, want := range goodPoints {
		if batch, err := p.ParseInflux([]byte(body), time.Nanosecond); err != nil {
			t.Errorf("%s: %v", body, err)
		} else if got := describe(batch); got != want {
			t.Errorf("%s:\n got %s\nwant %s", body, got, want)
		}
	}
	for line, want := range badPoints {
		_, err := p.ParseInflux([]byte("m v=1\n\n"+line+"\nm v=2\n"), time.Nanosecond)
		if fault, ok := errors.AsType[*Error](err); !ok || fault.Line != 3 || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want line 3 and %q", line, err, want)
		}
	}
	if batch, err := p.ParseInflux([]byte("m v=1 2"), time.Hour); err != nil || batch.Newest != 7200e9 {
		t.Errorf("got %+v and %v", batch, err)
	}
	if _, err := p.ParseInflux([]byte("m v=1 1766286000250"), time.Second); err == nil || !strings.Contains(err.Error(), "precision of 1s") {
		t.Errorf("got %v", err)
	}
}

func TestEscapedPointsReadBack(t *testing.T) {
	name, text := rapid.StringMatching(`[a-c][a-c ,="#°]{0,5}`), rapid.StringMatching(`[a ,="\\\n]{0,6}`)
	escape, quote := strings.NewReplacer(",", `\,`, " ", `\ `, "=", `\=`).Replace, strings.NewReplacer(`"`, `\"`, `\`, `\\`).Replace
	rapid.Check(t, func(t *rapid.T) {
		m, key, tag, field, value := name.Draw(t, "m"), name.Draw(t, "key"), name.Draw(t, "tag"), name.Draw(t, "field"), text.Draw(t, "value")
		line := fmt.Sprintf(`%s,%s=%s %s="%s" 7`, escape(m), escape(key), escape(tag), escape(field), quote(value))
		batch, err := newParser().ParseInflux([]byte(line), time.Nanosecond)
		if want := fmt.Sprintf("%s/%s/%s 7=%q", m, tag, field, value); err != nil || describe(batch) != want {
			t.Fatalf("%s: got %+v and %v, want %s", line, batch, err, want)
		}
	})
}

// checkParse holds a parser to its word: even series or an *Error, and nothing left over for the next body.
func checkParse(t *testing.T, parse func(*Parser) (*Batch, error)) {
	t.Helper()
	p := newParser()
	if batch, err := parse(p); err == nil {
		for _, s := range batch.Series {
			if len(s.Times) != len(s.Numbers)+len(s.Texts) || s.Name == "" || len(s.Name) > maxNameBytes {
				t.Fatalf("a bad series %+v", s)
			}
		}
	} else if _, ok := errors.AsType[*Error](err); !ok {
		t.Fatalf("%v names no line", err)
	}
	if batch, err := p.Parse([]byte(`{"a":2}`)); err != nil || describe(batch) != "a 42=2" {
		t.Fatalf("the next body gave %+v and %v", batch, err)
	}
}

func FuzzParseInflux(f *testing.F) {
	for _, bodies := range []map[string]string{goodPoints, badPoints} {
		for body := range bodies {
			f.Add([]byte(body))
		}
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		checkParse(t, func(p *Parser) (*Batch, error) { return p.ParseInflux(body, time.Millisecond) })
	})
}
