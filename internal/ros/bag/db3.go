package bag

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"sort"

	"github.com/xvizd/xvizd/rta"
)

// Every version of rosbag2 starts its tables with these columns.
const (
	topicName, topicType, topicEncoding                   = 1, 2, 3
	definitionType, definitionEncoding, definitionText    = 1, 2, 3
	messageTopic, messageTime, messageData, messageFields = 1, 2, 3, 4
)

var timeIndexStatement = regexp.MustCompile(`(?i)\bON\s+messages\s*\(\s*timestamp(\s+ASC)?\s*\)`)

// db3File is a ROS 2 bag's SQLite file.
type db3File struct {
	*database
	topics       map[int64]*Topic
	messagesRoot uint32
}

func addDB3(ctx context.Context, f, log *file) error {
	db, err := openDatabase(f, log)
	if err != nil {
		return err
	}
	roots := map[string]uint32{}
	var timeIndex uint32
	err = db.rows(1, func(_ int64, c []column) {
		const name, root, statement = 1, 3, 4
		if len(c) > statement {
			if roots[string(c[name].data)] = uint32(c[root].number); timeIndexStatement.Match(c[statement].data) {
				timeIndex = uint32(c[root].number)
			}
		}
	})
	if roots["topics"] == 0 || roots["messages"] == 0 {
		return cmp.Or(err, errors.New("the database is no ROS 2 bag: it lacks the tables topics and messages"))
	}
	d := &db3File{db, map[int64]*Topic{}, roots["messages"]}
	if err := d.readTopics(roots["topics"], roots["message_definitions"]); len(d.topics) == 0 && err != nil {
		return fmt.Errorf("its topics cannot be read: %w", err)
	} else if err != nil {
		f.warn("some topics or definitions cannot be read: %v", err)
	}
	first, err := (&pager{database: db}).page(1)
	// A recorder that crashed leaves more pages than the header states, or fewer.
	whole := err == nil && be.Uint32(first[28:]) == db.pages
	if whole && timeIndex != 0 && d.readIndex(timeIndex) {
		return nil
	} else if f.bag.options.IndexOnly {
		return ErrNoIndex
	} else if !whole {
		f.warnCut()
	} else if timeIndex != 0 {
		f.warn("its index is damaged, so the file is read through")
	}
	d.scan(ctx)
	return nil
}

func (d *db3File) readTopics(topicsRoot, definitionsRoot uint32) (err error) {
	definitions := map[string]Topic{}
	if definitionsRoot != 0 {
		err = d.rows(definitionsRoot, func(_ int64, c []column) {
			if len(c) > definitionText {
				definitions[string(c[definitionType].data)] = Topic{SchemaEncoding: string(c[definitionEncoding].data), Schema: string(c[definitionText].data)}
			}
		})
	}
	return cmp.Or(d.rows(topicsRoot, func(id int64, c []column) {
		if len(c) > topicEncoding {
			topic := definitions[string(c[topicType].data)]
			topic.Name, topic.Type, topic.Encoding = string(c[topicName].data), string(c[topicType].data), string(c[topicEncoding].data)
			d.topics[id] = d.bag.topic(topic)
		}
	}), err)
}

// indexEntry is an entry of the index of times.
type indexEntry struct{ time, rowID int64 }

func (d *db3File) entry(n *node, i int) (indexEntry, uint32, error) {
	c, err := d.cell(n, i)
	var space [2]column
	columns := appendColumns(space[:0], c.payload)
	if err != nil || len(columns) != 2 {
		return indexEntry{}, 0, errBadPage
	}
	return indexEntry{columns[0].number, columns[1].number}, c.child, nil
}

// readIndex makes a chunk of each leaf of the index, and reads only the two at its ends.
// It reports false, having added none, if the pages above them are damaged.
func (d *db3File) readIndex(root uint32) bool {
	p := pager{database: d.database}
	// Between two pages of a level lies an entry that neither holds.
	pages, between := []uint32{root}, []indexEntry(nil)
	for depth := 0; ; depth++ {
		if n, err := p.node(pages[0]); err != nil || depth > deepestTree {
			return false
		} else if n.kind == indexLeaf {
			break
		}
		var children []uint32
		var entries []indexEntry
		for i, page := range pages {
			n, err := p.node(page)
			if err != nil || n.kind != indexInterior || len(children) > int(d.pages) {
				return false
			}
			for j := range n.cells() {
				entry, child, err := d.entry(&n, j)
				if err != nil {
					return false
				}
				children, entries = append(children, child), append(entries, entry)
			}
			if children = append(children, n.right); i < len(between) {
				entries = append(entries, between[i])
			}
		}
		pages, between = children, entries
	}
	oldest, oldestErr := d.leafEntries(pages[0])
	newest, newestErr := d.leafEntries(pages[len(pages)-1])
	if oldestErr != nil || newestErr != nil || len(oldest) == 0 || len(newest) == 0 {
		return oldestErr == nil && len(pages) == 1
	}
	for _, topic := range d.topics {
		topic.count(UnknownCount)
	}
	span := rta.TimeRange{End: oldest[0].time}
	for i, page := range pages {
		following := between[i:min(i+1, len(between))]
		if span = (rta.TimeRange{Start: span.End, End: newest[len(newest)-1].time}); len(following) > 0 {
			span.End = following[0].time
		}
		d.addChunk(span, nil, func() ([]Message, int64, error) {
			entries, entriesErr := d.leafEntries(page)
			messages, held, err := d.lookUp(append(entries, following...))
			return messages, held, cmp.Or(entriesErr, err)
		})
	}
	return true
}

func (d *db3File) leafEntries(page uint32) ([]indexEntry, error) {
	n, err := (&pager{database: d.database}).node(page)
	if err != nil || n.kind != indexLeaf {
		return nil, cmp.Or(err, errBadPage)
	}
	entries := make([]indexEntry, n.cells(), n.cells()+1)
	for i := range entries {
		if entries[i], _, err = d.entry(&n, i); err != nil {
			return nil, err
		}
	}
	return entries, nil
}

// lookUp returns the messages that entries of the index point to.
func (d *db3File) lookUp(entries []indexEntry) (messages []Message, held int64, failure error) {
	p, nodes := pager{database: d.database}, map[uint32]*node{}
	messages = make([]Message, 0, len(entries))
	var leaf *node
	next := 0
	for _, entry := range entries {
		var c cell
		var err error
		// Rows are mostly in order of time.
		if leaf != nil && next < leaf.cells() {
			c, err = d.cell(leaf, next)
		}
		if c.payload == nil || c.rowID != entry.rowID {
			if leaf, next, err = d.findRow(&p, nodes, entry.rowID); err == nil {
				c, err = d.cell(leaf, next)
			}
		}
		if next++; err != nil {
			failure = err
		} else if m, ok := d.message(&c); ok && m.Time == entry.time {
			messages = append(messages, m)
		} else {
			failure = errors.New("a row is not the message that the index says")
		}
	}
	return messages, p.held, failure
}

func (d *db3File) findRow(p *pager, nodes map[uint32]*node, rowID int64) (*node, int, error) {
	for page, depth := d.messagesRoot, 0; depth < deepestTree; depth++ {
		if nodes[page] == nil {
			n, err := p.node(page)
			if err != nil {
				return nil, 0, err
			}
			nodes[page] = &n
		}
		n := nodes[page]
		var found cell
		i := sort.Search(n.cells(), func(i int) bool {
			c, _ := d.cell(n, i)
			if c.rowID >= rowID {
				found = c
			}
			return c.rowID >= rowID
		})
		if n.kind == tableLeaf && i < n.cells() && found.rowID == rowID {
			return n, i, nil
		} else if n.kind != tableInterior {
			break
		}
		page = cmp.Or(found.child, n.right)
	}
	return nil, 0, errBadPage
}

func (d *db3File) message(c *cell) (Message, bool) {
	var space [messageFields]column
	columns := appendColumns(space[:0], c.payload)
	if len(columns) != messageFields || !columns[messageTopic].isNumber() || !columns[messageTime].isNumber() || columns[messageData].serialType < 12 {
		return Message{}, false
	}
	m := Message{Topic: d.topics[columns[messageTopic].number], Time: columns[messageTime].number, data: columns[messageData].data}
	if c.rest.bytes > 0 {
		m.rest = new(c.rest)
	}
	return m, m.Topic != nil
}

// scan finds the messages page by page, as the pages that lead to them may be lost.
func (d *db3File) scan(ctx context.Context) {
	step := uint32(looseChunkBytes / d.pageBytes)
	for first := uint32(1); first <= d.pages && ctx.Err() == nil; first += step {
		load := func() ([]Message, int64, error) {
			messages, held := d.messagesIn(first, min(first+step-1, d.pages))
			return messages, held, nil
		}
		messages, _, _ := load()
		d.addScanned(messages, load)
	}
}

func (d *db3File) messagesIn(first, last uint32) (messages []Message, held int64) {
	p := pager{database: d.database}
	for page := first; page <= last; page++ {
		n, err := p.node(page)
		for i := 0; err == nil && n.kind == tableLeaf && i < n.cells(); i++ {
			c, err := d.cell(&n, i)
			m, ok := d.message(&c)
			// Only the last pages' messages can run past the end of a file that is cut.
			if ok && err == nil && m.rest != nil && int64(c.rest.first)+2*c.rest.bytes/d.pageBytes+1 > int64(d.pages) {
				_, err = m.rest.appendTo(nil)
			}
			if ok && err == nil {
				messages = append(messages, m)
			}
		}
	}
	return messages, p.held
}
