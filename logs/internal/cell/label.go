package cell

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Label is what a header says of a column.
type Label struct {
	Name, Unit string
	// Qualifier tells columns of one name apart, as the device that logged each does.
	Qualifier string
	// Min and Max are the declared range, and both 0 without one.
	Min, Max float64
}

var asciiBrackets = strings.NewReplacer("（", "(", "）", ")", "［", "[", "］", "]", "【", "[", "】", "]")

// Tidy composes accents, and makes each run of spaces and control characters one space.
func Tidy(text string) string {
	return strings.Join(strings.FieldsFunc(norm.NFC.String(text), func(r rune) bool {
		return unicode.IsSpace(r) || unicode.IsControl(r) || r == '\ufeff' || r == '\u200b'
	}), " ")
}

// ParseLabel splits a header cell. A bracket that holds no unit stays in the name.
func ParseLabel(text string) Label {
	text = Tidy(text)
	if name, unit, ok := cutBracket(text, '{', '}'); ok {
		return Label{Name: name, Unit: unit}
	}
	if label, ok := parsePacked(text); ok {
		return label
	}
	label := Label{Name: text}
	if name, source, ok := strings.Cut(text, " *"); ok && source != "" && source[0] != ' ' {
		label.Name, label.Qualifier = name, source
	}
	if name, unit, ok := cutUnit(asciiBrackets.Replace(label.Name)); ok {
		label.Name, label.Unit = name, unit
	} else {
		label.cutUnitBeforeRemark()
	}
	return label
}

// cutUnitBeforeRemark reads "Speed [km/h] (GPS)" and "Temp, °C (S/N: 12)". A
// remark with a key in it describes the device, and is no part of the name.
func (l *Label) cutUnitBeforeRemark() {
	rest, remark, ok := cutBracket(l.Name, '(', ')')
	if !ok {
		return
	}
	name, unit, ok := cutUnit(rest)
	if !ok || !isStrictUnit(unit) {
		return
	}
	if l.Name, l.Unit = name, unit; strings.Contains(remark, ":") {
		l.Qualifier = remark
	} else {
		l.Name += " (" + remark + ")"
	}
}

func cutUnit(text string) (name, unit string, ok bool) {
	for _, pair := range []string{"()", "[]"} {
		if name, unit, ok = cutBracket(text, pair[0], pair[1]); ok {
			return name, CleanUnit(unit), unit == "" || IsUnit(unit)
		}
	}
	for _, mark := range []string{", ", " / "} {
		if at := strings.LastIndex(text, mark); at > 0 && isStrictUnit(text[at+len(mark):]) {
			return text[:at], text[at+len(mark):], true
		}
	}
	return "", "", false
}

// cutBracket takes off the balanced bracket that ends text, if a name is left.
func cutBracket(text string, opening, closing byte) (name, inside string, ok bool) {
	depth := 0
	for i := len(text) - 1; i > 0 && text[len(text)-1] == closing; i-- {
		switch text[i] {
		case closing:
			depth++
		case opening:
			if depth--; depth == 0 {
				return strings.TrimSpace(text[:i]), strings.TrimSpace(text[i+1 : len(text)-1]), true
			}
		}
	}
	return "", "", false
}

// parsePacked reads name|unit|min|max|rate, name|unit|rate and name|"unit".
func parsePacked(text string) (Label, bool) {
	parts := strings.Split(text, "|")
	if len(parts) < 2 || len(parts) > 5 || parts[0] == "" {
		return Label{}, false
	}
	label := Label{Name: strings.Trim(parts[0], `" `), Unit: CleanUnit(strings.Trim(parts[1], `" `))}
	var numbers []float64
	for _, part := range parts[2:] {
		v, ok := ParseFloat([]byte(strings.Trim(part, `" `)), '.')
		if !ok {
			return Label{}, false
		}
		numbers = append(numbers, v)
	}
	if len(numbers) >= 2 {
		label.Min, label.Max = numbers[0], numbers[1]
	}
	return label, len(numbers) > 0 || strings.HasPrefix(parts[1], `"`) || IsUnit(label.Unit)
}

var lapNames = setOf(`lap laps lapnumber lapnum lapno lapnr lapn lapcount lapcounter lapindex lapidx lapid currentlap
	currentlapnum currentlapnumber nlap sessionlapcount runde rundennummer tour giro vuelta volta ronde круг 圈数 ラップ`)

// NamesLap reports whether the label is that of the lap's number.
func (l Label) NamesLap() bool { return l.Tick() == 0 && lapNames[Key(l.Name)] }

// CleanUnit takes the brackets off a unit, and gives "" for the ways to say none.
func CleanUnit(text string) string {
	text = Tidy(text)
	for _, pair := range []string{"()", "[]"} {
		if name, inside, ok := cutBracket(" "+text, pair[0], pair[1]); ok && name == "" {
			text = inside
		}
	}
	if text == "#" || IsMissing([]byte(text)) && text != "nA" {
		return ""
	}
	return text
}

// FormatLabel returns a header cell that [ParseLabel] splits into the same name and unit.
func FormatLabel(name, unit string) string {
	want := Label{Name: Tidy(name), Unit: Tidy(unit)}
	text := want.Name
	if want.Unit != "" {
		text += " (" + want.Unit + ")"
	}
	if ParseLabel(text) == want {
		return text
	}
	return want.Name + " {" + want.Unit + "}"
}

// Words splits a name into lower-case words, at anything but letters and digits
// and where the case changes.
func Words(name string) []string {
	var spaced strings.Builder
	letters := []rune(asciiBrackets.Replace(norm.NFKC.String(name)))
	for i, r := range letters {
		if i > 0 && unicode.IsUpper(r) &&
			(unicode.IsLower(letters[i-1]) || i+1 < len(letters) && unicode.IsLower(letters[i+1])) {
			spaced.WriteByte(' ')
		}
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) && !unicode.IsMark(r) {
			r = ' '
		}
		spaced.WriteRune(unicode.ToLower(r))
	}
	return strings.Fields(spaced.String())
}

// Stem is [Key] without the digits, which the columns of a numbered set share.
func Stem(name string) string {
	return strings.Join(strings.FieldsFunc(Key(name), unicode.IsDigit), "")
}

// Key reduces a name to its letters and digits in lower case, for matching.
func Key(name string) string { return strings.Join(Words(name), "") }
