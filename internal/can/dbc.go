package can

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

const (
	// placeholderMessage holds the signals that Vector's editor has given to no message.
	placeholderMessage = "VECTOR__INDEPENDENT_SIG_MSG"
	// mostWarnings bounds those of one DBC file.
	mostWarnings = 10
)

// Database is what one DBC file says.
type Database struct {
	// Name is the file's, for people to read.
	Name string
	// Bus, unless empty, is the only one that it decodes.
	Bus      string
	Messages []*Message
	// Warnings name what could not be read, and was left out.
	Warnings []string
}

// ParseDBC reads the messages of a DBC file. It skips the statements that decoding
// does not need, and fails only if there is no message.
func ParseDBC(name string, content []byte) (*Database, error) {
	p := &dbcParser{db: &Database{Name: name}, byID: map[ID]*messageDraft{}, tables: map[string]map[int64]string{}}
	for s := range statements(dbcText(content)) {
		// The list of keywords at the head of the file has statements of no words.
		if len(s.words) > 0 {
			p.take(s)
		}
	}
	for _, m := range p.messages {
		p.finish(m)
	}
	if more := p.warnings - mostWarnings; more > 0 {
		p.db.Warnings = append(p.db.Warnings, fmt.Sprintf("%s: and %d more faults", name, more))
	}
	if len(p.db.Messages) == 0 {
		return nil, errors.New("it defines no CAN message (no BO_ line can be read)")
	}
	return p.db, nil
}

type dbcParser struct {
	db       *Database
	messages []*messageDraft
	byID     map[ID]*messageDraft
	// current takes the signals that follow. It is nil after a message that is left out.
	current  *messageDraft
	tables   map[string]map[int64]string
	warnings int

	// frameFormats are the names of the attribute VFrameFormat's values.
	frameFormats            []string
	defaultFormat, protocol string
}

// messageDraft is a message with what is known only at the end of the file.
type messageDraft struct {
	Message
	drafts      []*signalDraft
	byName      map[string]*signalDraft
	frameFormat string
}

type signalDraft struct {
	Signal
	line        int
	multiplexor bool
	// ranges are those of the multiplexor in which it is sent. switchedBy names that, if the file does.
	ranges     []valueRange
	switchedBy string
}

func (p *dbcParser) warn(line int, format string, args ...any) {
	if p.warnings++; p.warnings <= mostWarnings {
		p.db.Warnings = append(p.db.Warnings, fmt.Sprintf("%s, line %d: %s", p.db.Name, line, fmt.Sprintf(format, args...)))
	}
}

func (p *dbcParser) take(s statement) {
	switch s.keyword {
	case "BO_":
		p.addMessage(s)
	case "SG_":
		p.addSignal(s)
	case "VAL_TABLE_":
		p.tables[s.word(0)] = parseLabels(s.words[1:])
	case "VAL_":
		if signal := p.signal(s.word(0), s.word(1)); signal != nil && len(s.words) == 3 {
			signal.Labels = p.tables[s.word(2)]
		} else if signal != nil {
			signal.Labels = parseLabels(s.words[2:])
		}
	case "CM_":
		if signal := p.signal(s.word(1), s.word(2)); signal != nil && s.word(0) == "SG_" {
			signal.Comment = strings.TrimSpace(strings.Join(s.words[3:], " "))
		}
	case "SIG_VALTYPE_":
		if signal, kind := p.signal(s.word(0), s.word(1)), s.words[len(s.words)-1]; signal != nil {
			signal.Float = kind == "1" || kind == "2"
		}
	case "SG_MUL_VAL_":
		p.addRanges(s)
	case "BA_DEF_":
		if s.word(1) == "VFrameFormat" && s.word(2) == "ENUM" {
			p.frameFormats = slices.Clone(s.words[3:])
		}
	case "BA_DEF_DEF_", "BA_":
		p.setAttribute(s)
	}
}

func parseID(word string) (ID, bool) {
	base := 10
	if strings.HasPrefix(word, "0x") {
		base = 0
	}
	id, err := strconv.ParseInt(word, base, 64)
	return NewID(uint32(id), false), err == nil && id >= math.MinInt32 && id <= math.MaxUint32
}

func (p *dbcParser) message(word string) *messageDraft {
	if id, ok := parseID(word); ok {
		return p.byID[id]
	}
	return nil
}

func (p *dbcParser) signal(id, name string) *signalDraft {
	if m := p.message(id); m != nil {
		return m.byName[name]
	}
	return nil
}

// addMessage reads: ID NAME : LENGTH SENDER.
func (p *dbcParser) addMessage(s statement) {
	p.current = nil
	id, ok := parseID(s.word(0))
	colon := slices.Index(s.words, ":")
	length, err := strconv.Atoi(s.word(colon + 1))
	switch {
	case s.word(1) == placeholderMessage:
	case !ok || colon < 2 || err != nil:
		p.warn(s.line, "the message %.60q is left out, as it is not of the form BO_ ID NAME: LENGTH", s.word(1))
	default:
		p.current = &messageDraft{Message: Message{Name: strings.Join(s.words[1:colon], " "), ID: id, Length: length}, byName: map[string]*signalDraft{}}
		p.messages, p.byID[id] = append(p.messages, p.current), p.current
	}
}

func (p *dbcParser) addSignal(s statement) {
	if p.current == nil {
		return
	}
	signal, err := parseSignal(s)
	if err != nil {
		p.warn(s.line, "the signal %.60q is left out: %v", s.word(0), err)
		return
	}
	p.current.drafts, p.current.byName[signal.Name] = append(p.current.drafts, signal), signal
}

// parseSignal reads: NAME [MULTIPLEXING] : START|BITS@ORDER± (FACTOR,OFFSET) [MIN|MAX] "UNIT".
func parseSignal(s statement) (*signalDraft, error) {
	colon := slices.Index(s.words, ":")
	if colon < 1 || colon > 2 {
		return nil, errors.New("no colon follows its name")
	}
	signal := &signalDraft{Signal: Signal{Name: s.word(0)}, line: s.line}
	if colon == 2 && !signal.setMultiplexing(s.word(1)) {
		return nil, fmt.Errorf("%.20q is no multiplex marker", s.word(1))
	}
	s.words = s.words[colon+1:]
	if sign := s.word(3); sign == "+" || sign == "-" {
		s.words[2] += sign
		s.words = slices.Delete(s.words, 3, 4)
	}
	start, startErr := strconv.Atoi(s.word(0))
	bits, bitsErr := strconv.Atoi(s.word(1))
	factor, factorErr := strconv.ParseFloat(s.word(3), 64)
	offset, offsetErr := strconv.ParseFloat(s.word(4), 64)
	switch order := s.word(2); {
	case cmp.Or(startErr, bitsErr, factorErr, offsetErr) != nil || !slices.Contains([]string{"0+", "0-", "1+", "1-"}, order):
		return nil, errors.New("it is not of the form START|BITS@1+ (FACTOR,OFFSET)")
	case bits < 1 || bits > 64:
		return nil, fmt.Errorf("it has %d bits, and a number has 1 to 64", bits)
	case start < 0 || start >= 8*maxTransportBytes:
		return nil, fmt.Errorf("it starts at bit %d, outside any message", start)
	case !isFinite(factor) || !isFinite(offset):
		return nil, errors.New("its factor or offset is not finite")
	default:
		signal.Bits, signal.bigEndian, signal.Signed, signal.Factor, signal.Offset = bits, order[0] == '0', order[1] == '-', factor, offset
	}
	signal.place(start)
	low, lowErr := strconv.ParseFloat(s.word(5), 64)
	high, highErr := strconv.ParseFloat(s.word(6), 64)
	if lowErr == nil && highErr == nil && low < high && isFinite(high-low) {
		signal.Min, signal.Max = low, high
	}
	if errors.Is(lowErr, strconv.ErrSyntax) {
		signal.Unit = strings.TrimSpace(s.word(5))
	} else {
		signal.Unit = strings.TrimSpace(s.word(7))
	}
	return signal, nil
}

func isFinite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// setMultiplexing reads M, m3 or m3M. Some files have a bare m for M.
func (s *signalDraft) setMultiplexing(marker string) bool {
	if marker == "M" || marker == "m" {
		s.multiplexor = true
		return true
	}
	marker, s.multiplexor = strings.CutSuffix(marker, "M")
	number, switched := strings.CutPrefix(marker, "m")
	value, err := strconv.ParseUint(number, 10, 64)
	s.ranges = []valueRange{{value, value}}
	return switched && err == nil
}

// addRanges reads: ID SIGNAL MULTIPLEXOR LOW-HIGH, LOW-HIGH.
func (p *dbcParser) addRanges(s statement) {
	signal := p.signal(s.word(0), s.word(1))
	if signal == nil || len(s.words) < 4 {
		return
	}
	if signal.switchedBy != s.word(2) {
		signal.switchedBy, signal.ranges = s.word(2), nil
	}
	for bounds := strings.Fields(strings.ReplaceAll(strings.Join(s.words[3:], " "), "-", " ")); len(bounds) >= 2; bounds = bounds[2:] {
		low, lowErr := strconv.ParseUint(bounds[0], 10, 64)
		high, highErr := strconv.ParseUint(bounds[1], 10, 64)
		if lowErr == nil && highErr == nil {
			signal.ranges = append(signal.ranges, valueRange{low, high})
		}
	}
}

func parseLabels(words []string) map[int64]string {
	labels := map[int64]string{}
	for ; len(words) >= 2; words = words[2:] {
		label := strings.TrimSpace(words[1])
		if raw, err := strconv.ParseFloat(words[0], 64); err == nil && raw == math.Trunc(raw) && math.Abs(raw) < 1<<53 && label != "" {
			labels[int64(raw)] = label
		}
	}
	return labels
}

func (p *dbcParser) setAttribute(s statement) {
	switch name, m := s.word(0), p.message(s.word(2)); {
	case name == "ProtocolType" && len(s.words) == 2:
		p.protocol = s.word(1)
	case name == "VFrameFormat" && s.keyword == "BA_DEF_DEF_":
		p.defaultFormat = s.word(1)
	case m == nil:
	case name == "VFrameFormat":
		m.frameFormat = s.word(3)
	case name == "SystemMessageLongSymbol":
		m.Name = cmp.Or(s.word(3), m.Name)
	case name == "SystemSignalLongSymbol":
		if signal := m.byName[s.word(3)]; signal != nil {
			signal.Name = cmp.Or(s.word(4), signal.Name)
		}
	}
}

func (p *dbcParser) isJ1939(m *messageDraft) bool {
	format := cmp.Or(m.frameFormat, p.defaultFormat)
	if i, err := strconv.Atoi(format); err == nil && i >= 0 && i < len(p.frameFormats) {
		format = p.frameFormats[i]
	}
	protocol := strings.ToUpper(p.protocol)
	return m.ID.Extended() && (format == "J1939PG" || strings.Contains(protocol, "J1939") || strings.Contains(protocol, "11783"))
}

// finish ties a message's signals to their multiplexors, and adds it to the database.
func (p *dbcParser) finish(m *messageDraft) {
	m.j1939 = p.isJ1939(m)
	var root *signalDraft
	if i := slices.IndexFunc(m.drafts, func(s *signalDraft) bool { return s.multiplexor && s.ranges == nil }); i >= 0 {
		root = m.drafts[i]
	}
	repeats := map[string]int{}
	for _, s := range m.drafts {
		multiplexor := root
		if s.switchedBy != "" {
			multiplexor = m.byName[s.switchedBy]
		}
		switch {
		case s.Float && s.Bits != 32 && s.Bits != 64:
			p.warn(s.line, "the signal %.60q is left out: it is a float of %d bits, not 32 or 64", s.Name, s.Bits)
			continue
		case s.ranges == nil:
			m.plain = append(m.plain, &s.Signal)
		case multiplexor == nil || multiplexor == s:
			p.warn(s.line, "the signal %.60q is left out: its message lacks its multiplexor", s.Name)
			continue
		default:
			multiplexor.addBranch(s)
		}
		if repeats[s.Name]++; repeats[s.Name] > 1 {
			s.Name = fmt.Sprintf("%s %d", s.Name, repeats[s.Name])
		}
		if s.Float {
			s.Signed, s.Labels = false, nil
		}
		s.Index, s.Enumeration = len(m.Signals), s.isEnumeration()
		if m.j1939 && !s.multiplexor {
			s.reserved = s.firstReserved()
		}
		m.Signals = append(m.Signals, &s.Signal)
	}
	p.db.Messages = append(p.db.Messages, &m.Message)
}

func (s *signalDraft) addBranch(switched *signalDraft) {
	i := slices.IndexFunc(s.branches, func(b branch) bool { return slices.Equal(b.ranges, switched.ranges) })
	if i < 0 {
		i, s.branches = len(s.branches), append(s.branches, branch{ranges: switched.ranges})
	}
	s.branches[i].signals = append(s.branches[i].signals, &switched.Signal)
}
