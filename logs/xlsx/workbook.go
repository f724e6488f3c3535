package xlsx

import (
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/xvizd/xvizd/logs/files"
	"github.com/xvizd/xvizd/logs/internal/table"
)

// mostPartBytes bounds a part that is decoded whole, such as the styles.
const mostPartBytes = 32 << 20

type workbook struct {
	ctx     context.Context
	archive archive
	sheets  []*sheet
	strings sharedStrings
	// styles say how each of the cells' styles shows a number.
	styles []numberStyle
	// from1904 says that days count from 1904, as on early Macs.
	from1904 bool
}

func openWorkbook(ctx context.Context, file files.File) (*workbook, error) {
	a, err := openArchive(ctx, file)
	if err != nil {
		return nil, err
	}
	b := &workbook{ctx: ctx, archive: a}
	top, err := b.relations("")
	if err != nil {
		return nil, err
	}
	name := cmp.Or(top["officeDocument"], "xl/workbook.xml")
	if path.Ext(name) == ".bin" {
		return nil, errors.New("the workbook is in the binary .xlsb format; save it as .xlsx")
	}
	related, err := b.relations(name)
	if err != nil {
		return nil, err
	}
	b.strings.tags = newTags(a.read(ctx, cmp.Or(related["sharedStrings"], "xl/sharedStrings.xml"), nil))
	if err := b.readStyles(cmp.Or(related["styles"], "xl/styles.xml")); err != nil {
		return nil, err
	}
	return b, b.findSheets(name, related)
}

// decode reads a small part. One that is absent, or lost to a cut, gives nothing.
func (b *workbook) decode(name string, into any) error {
	err := xml.NewDecoder(io.LimitReader(b.archive.read(b.ctx, name, nil), mostPartBytes)).Decode(into)
	if err == nil || errors.Is(err, io.EOF) || b.archive.cut {
		return b.ctx.Err()
	}
	return fmt.Errorf("the workbook's part %s is damaged: %w", name, err)
}

// relations returns the parts that one refers to, both by id and by the last word of their type.
func (b *workbook) relations(name string) (map[string]string, error) {
	var list struct {
		Relationship []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:",attr"`
			Target string `xml:",attr"`
		}
	}
	folder, base := path.Split(name)
	err := b.decode(folder+"_rels/"+base+".rels", &list)
	related := map[string]string{}
	for _, r := range list.Relationship {
		if !path.IsAbs(r.Target) {
			r.Target = path.Join(folder, r.Target)
		}
		related[r.ID], related[path.Base(r.Type)] = r.Target, r.Target
	}
	return related, err
}

func (b *workbook) findSheets(name string, related map[string]string) error {
	var book struct {
		Settings struct {
			From1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets []struct {
			Name  string `xml:"name,attr"`
			State string `xml:"state,attr"`
			ID    string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	if err := b.decode(name, &book); err != nil {
		return err
	}
	b.from1904 = book.Settings.From1904
	for _, s := range book.Sheets {
		if _, ok := b.archive.parts[partKey(related[s.ID])]; ok {
			b.sheets = append(b.sheets, &sheet{book: b, name: s.Name, part: related[s.ID], hidden: s.State != "" && s.State != "visible"})
		}
	}
	if len(b.sheets) == 0 {
		// The list of sheets may be lost to a cut.
		for _, key := range slices.Sorted(maps.Keys(b.archive.parts)) {
			if isSheet, _ := path.Match("xl/worksheets/*.xml", key); isSheet {
				b.sheets = append(b.sheets, &sheet{book: b, name: strings.TrimSuffix(path.Base(key), ".xml"), part: key})
			}
		}
	}
	switch {
	case len(b.sheets) > 0:
		return nil
	case b.archive.cut:
		return errors.New(cutWarning + " before its first sheet")
	}
	return errors.New("the archive holds no sheet of a workbook")
}

// choose returns the sheet of a name or a number, or else all of them: those that are shown first, and the largest first.
func (b *workbook) choose(name string) ([]*sheet, error) {
	if name == "" {
		size := func(s *sheet) int64 {
			if s.hidden {
				return -1
			}
			return b.archive.parts[partKey(s.part)].size
		}
		return slices.SortedStableFunc(slices.Values(b.sheets), func(x, y *sheet) int { return cmp.Compare(size(y), size(x)) }), nil
	}
	var names []string
	for _, s := range b.sheets {
		if names = append(names, table.Quote(s.name)); strings.EqualFold(s.name, name) {
			return []*sheet{s}, nil
		}
	}
	if n, err := strconv.Atoi(name); err == nil && n >= 1 && n <= len(b.sheets) {
		return b.sheets[n-1 : n], nil
	}
	return nil, fmt.Errorf("there is no sheet %q among %s", name, strings.Join(names, ", "))
}

// mostStringBytes bounds the shared strings, which are held in memory.
const mostStringBytes = 128 << 20

// sharedStrings are the texts that cells refer to by number. They are read as far as is needed.
type sharedStrings struct {
	tags *tags
	data []byte
	ends []uint32
}

func (s *sharedStrings) text(index int) ([]byte, error) {
	for index >= len(s.ends) {
		if len(s.data)+4*len(s.ends) > mostStringBytes {
			return nil, fmt.Errorf("the workbook has more than %d MiB of texts", mostStringBytes>>20)
		}
		if !s.tags.next() {
			return nil, errLostText
		}
		if s.tags.opens("si") {
			if s.data = s.tags.appendRichText(s.data, "si"); s.tags.err != nil {
				return nil, errLostText
			}
			s.ends = append(s.ends, uint32(len(s.data)))
		}
	}
	if index == 0 {
		return s.data[:s.ends[0]], nil
	}
	return s.data[s.ends[index-1]:s.ends[index]], nil
}

var errLostText = errors.New("a cell refers to a text that the workbook lacks")
