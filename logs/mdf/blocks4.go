package mdf

import (
	"encoding/xml"
	"io"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/logs/internal/channels"
)

const (
	blockHeaderBytes = 24
	// mostBlockBytes bounds a block that holds no samples.
	mostBlockBytes = 32 << 20
)

// block is a block of version 4. What it is too short to hold reads as 0.
type block struct {
	id    string
	at    int64
	links fields
	fields
}

// fields are little-endian numbers by their offset.
type fields []byte

func (f fields) unsigned(at, size int) (v uint64) {
	for i := range size {
		if at+i < len(f) {
			v |= uint64(f[at+i]) << (8 * i)
		}
	}
	return v
}

func (f fields) u8(at int) int        { return int(f.unsigned(at, 1)) }
func (f fields) u16(at int) int       { return int(f.unsigned(at, 2)) }
func (f fields) u32(at int) int       { return int(min(f.unsigned(at, 4), math.MaxInt32)) }
func (f fields) i64(at int) int64     { return int64(f.unsigned(at, 8)) }
func (f fields) float(at int) float64 { return math.Float64frombits(f.unsigned(at, 8)) }

func (b block) link(i int) int64 { return b.links.i64(8 * i) }
func (b block) linkCount() int   { return len(b.links) / 8 }

// peek returns the id and length of a block, or no id if there is none.
func (p *parser4) peek(at int64) (id string, length int64) {
	head := p.source.Bytes(at, blockHeaderBytes)
	if at < identificationBytes || len(head) < blockHeaderBytes || string(head[:2]) != "##" {
		return "", 0
	}
	if p.unfinalized {
		p.starts[at] = true
	}
	return string(head[2:4]), int64(min(le.Uint64(head[8:]), math.MaxInt64/2))
}

// block reads a block that has one of some ids.
func (p *parser4) block(at int64, ids ...string) (block, error) {
	id, length := p.peek(at)
	if cut := at > p.source.Size-max(length, blockHeaderBytes); cut || !slices.Contains(ids, id) || length < blockHeaderBytes || length > mostBlockBytes {
		return block{}, p.missingBlock(ids[0], at, cut)
	}
	content := fields(slices.Clone(p.source.Bytes(at, length)))
	links := content.unsigned(16, 8)
	if int64(len(content)) < length || links > uint64(length-blockHeaderBytes)/8 {
		return block{}, p.missingBlock(ids[0], at, false)
	}
	content = content[blockHeaderBytes:]
	return block{id, at, content[:8*links], content[8*links:]}, nil
}

// list yields the blocks that follow each other by their first links.
func (p *parser4) list(at int64, id string) iter.Seq[block] {
	return follow(p.measurement, at, func(at int64) (block, error) { return p.block(at, id) }, func(b block) int64 { return b.link(0) })
}

// text returns a TX block's text or an MD block's main text, and for any other link nothing.
func (p *parser4) text(at int64) string { return p.comment(at, nil) }

// comment is text, and also tells of an MD block's named properties.
func (p *parser4) comment(at int64, property func(name, value string)) string {
	id, length := p.peek(at)
	if id != "TX" && id != "MD" {
		return ""
	}
	content := channels.Label(p.source.Bytes(at+blockHeaderBytes, min(length-blockHeaderBytes, textBytes)))
	if id == "TX" && property == nil {
		return content
	}
	// Some writers wrap a comment that is XML already.
	return mainText(mainText(content, property), property)
}

// mainText returns the TX element of a comment in XML, or all of any other.
func mainText(content string, property func(name, value string)) string {
	if !strings.HasPrefix(content, "<") {
		return content
	}
	decoder := xml.NewDecoder(strings.NewReader(content))
	decoder.Strict, decoder.CharsetReader = false, func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	var main, name, value string
	// Malformed XML costs only the rest of the comment.
	for token, err := decoder.RawToken(); err == nil; token, err = decoder.RawToken() {
		switch t := token.(type) {
		case xml.StartElement:
			name, value = "", ""
			if i := slices.IndexFunc(t.Attr, func(a xml.Attr) bool { return a.Name.Local == "name" }); i >= 0 {
				name = t.Attr[i].Value
			}
		case xml.CharData:
			value += string(t)
		case xml.EndElement:
			if t.Name.Local == "TX" && main == "" {
				if main = strings.TrimSpace(value); property == nil {
					return main
				}
			} else if t.Name.Local == "e" && property != nil {
				property(name, value)
			}
		}
	}
	return main
}
