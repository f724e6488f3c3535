package cell

import (
	"strings"
)

// token is a run of digits or of letters in a stamp.
type token struct {
	start, length int
	// value holds the first 18 digits, and is -1 for a word.
	value         int64
	before, after byte
}

const tokenDigits = 18

func (t token) isNumber() bool { return t.value >= 0 }

// nanos reads the token as the fraction of a second.
func (t token) nanos() int64 {
	d := Decimal{Digits: uint64(t.value), Exponent: -min(t.length, tokenDigits)}
	n, _ := d.Times(1e9)
	return n
}

type stampParser struct {
	text      []byte
	tokens    [14]token
	count, at int

	stamp                Stamp
	negative, fractional bool
}

func isLetter(c byte) bool { return (c|0x20)-'a' < 26 || c >= 0x80 }

// tokenize fails at once for most text that is no stamp.
func (p *stampParser) tokenize(b []byte) bool {
	if len(b) < 3 || len(b) > maxNumberBytes {
		return false
	}
	if !IsASCII(b) {
		b = foldWidth(b)
	}
	p.text = b
	for i := 0; i < len(b); {
		if !IsDigit(b[i]) && !isLetter(b[i]) {
			if strings.IndexByte(" -/.,:+_@()", b[i]) < 0 {
				return false
			}
			i++
			continue
		}
		if p.count == len(p.tokens) {
			return false
		}
		p.tokens[p.count] = tokenAt(b, i)
		i += p.tokens[p.count].length
		p.count++
	}
	p.negative = p.count > 0 && p.tokens[0].before == '-'
	return p.count > 1
}

func tokenAt(b []byte, start int) token {
	t, end := token{start: start}, start
	for ; end < len(b) && IsDigit(b[end]); end++ {
		if end-start < tokenDigits {
			t.value = t.value*10 + int64(b[end]-'0')
		}
	}
	if end == start {
		t.value = -1
		for end < len(b) && isLetter(b[end]) {
			end++
		}
	}
	t.length = end - start
	if start > 0 {
		t.before = b[start-1]
	}
	if end < len(b) {
		t.after = b[end]
	}
	return t
}

// joined reports whether just mark stands between the current token and a number.
func (p *stampParser) joined(mark byte) bool {
	if p.at+1 >= p.count {
		return false
	}
	t, next := &p.tokens[p.at], &p.tokens[p.at+1]
	return t.after == mark && next.isNumber() && next.start == t.start+t.length+1
}

type wordKind uint8

const (
	unknownWord    wordKind = iota
	fillerWord              // a weekday, or a word such as "at"
	designatorWord          // the P and T of ISO 8601
	monthWord
	monthMarkWord // follows the number of a month
	meridiemWord
	zoneWord     // its value is minutes east of UTC
	durationWord // its value is seconds
)

type word struct {
	kind  wordKind
	value int
}

func (p *stampParser) word(t token) word {
	var room [16]byte
	if t.isNumber() || t.length > len(room) {
		return word{}
	}
	return stampWords[string(appendLower(room[:0], p.text[t.start:t.start+t.length]))]
}

var stampWords = makeStampWords()

func makeStampWords() map[string]word {
	words := map[string]word{}
	add := func(kind wordKind, value int, spellings string) {
		for _, spelling := range strings.Fields(spellings) {
			words[spelling] = word{kind, value}
		}
	}
	add(fillerWord, 0, `mon tue tues wed thu thur thurs fri sat sun monday tuesday wednesday thursday friday
		saturday sunday montag dienstag mittwoch donnerstag freitag samstag sonntag lundi mardi mercredi jeudi
		vendredi samedi dimanche lunedì martedì mercoledì giovedì venerdì sabato domenica lunes martes
		miércoles jueves viernes sábado domingo at de of um st nd rd th 年 日 년 일 г`)
	add(monthMarkWord, 0, "月 월")
	add(designatorWord, 0, "p t pt")
	for i, spellings := range []string{
		"jan january januar janv janvier ene enero gen gennaio janeiro januari янв",
		"feb february februar févr février febrero febbraio fev fevereiro februari фев февр",
		"mar march mär märz mars marzo março mrt maart мар",
		"apr april avr avril abr abril aprile апр",
		"may mai mayo mag maggio maio mei maj мая май",
		"jun june juni juin junio giu giugno junho июн",
		"jul july juli juil juillet julio lug luglio julho июл",
		"aug august août ago agosto augustus augusti авг",
		"sep sept september septembre septiembre set settembre setembro сен сент",
		"oct october okt oktober octobre octubre ott ottobre out outubro окт",
		"nov november novembre noviembre novembro ноя нояб",
		"dec december dez dezember déc décembre dic diciembre dicembre dezembro дек",
	} {
		add(monthWord, i+1, spellings)
	}
	add(meridiemWord, 'a', "am 上午 午前 오전")
	add(meridiemWord, 'p', "pm 下午 午後 오후")
	for minutes, spellings := range map[int]string{
		0: "z utc gmt ut wet", 60: "cet bst west mez", 120: "cest eet sast mesz", 180: "eest msk",
		330: "ist", 480: "awst hkt sgt", 540: "jst kst", 570: "acst", 600: "aest", 630: "acdt", 660: "aedt",
		720: "nzst", 780: "nzdt", -180: "adt brt", -240: "edt ast", -300: "est cdt", -360: "cst mdt",
		-420: "mst pdt", -480: "pst akdt", -540: "akst", -600: "hst",
	} {
		add(zoneWord, minutes, spellings)
	}
	add(durationWord, 86400, "d dt day days")
	add(durationWord, 3600, "h hr hour hours")
	add(durationWord, 60, "m min minute minutes")
	add(durationWord, 1, "s sec second seconds")
	return words
}
