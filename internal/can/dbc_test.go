package can_test

import (
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/xvizd/xvizd/internal/can"
)

func parse(t testing.TB, name, text string) *can.Database {
	t.Helper()
	db, err := can.ParseDBC(name, []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return db
}

// decode takes frames as "BUS ID#DATA", and prints the values of the last.
func decode(t testing.TB, decoder *can.Decoder, frames ...string) string {
	t.Helper()
	var texts []string
	for _, text := range frames {
		frame, err := new(can.Candump).Parse([]byte("(1.0) " + text))
		if err != nil {
			t.Fatal(err)
		}
		source, values := decoder.Decode(frame)
		texts = nil
		for _, v := range values {
			text := fmt.Sprint(source.Channel(v.Signal), "=", v.Number(), v.Signal.Unit)
			if label, ok := v.Label(); ok {
				text += "(" + label + ")"
			}
			texts = append(texts, text)
		}
	}
	return strings.Join(texts, " ")
}

func decoderOf(databases ...*can.Database) *can.Decoder { return can.NewDecoder(databases) }

const (
	message = "BO_ 256 M: 8 ECU\n"
	first   = ` SG_ A : 0|8@1+ (1,0) [0|0] "" X` + "\n"
	second  = ` SG_ B : 8|8@1+ (1,0) [0|0] "" X` + "\n"
)

var dialects = []struct{ name, dbc, frame, want, warning string }{
	{"Motorola across bytes", message + `SG_ A : 3|12@0- (0.5,1) [0|0] "V" X`, "100#0F9C", "M/A=-49V", ""},
	{"floats", message + `SG_ F : 0|32@1- (2,0) [0|0] "" X` + "\n" + `SG_ G : 39|32@0+ (1,0) [0|0] "" X` + "\nSIG_VALTYPE_ 256 F : 1;\nSIG_VALTYPE_ 256 G 1;",
		"100#0000C03FC0200000", "M/F=3 M/G=-2.5", ""},
	{"a double", message + `SG_ F : 0|64@1- (1,0) [0|0] "" X` + "\nSIG_VALTYPE_ 256 F : 2;", "100#000000000000F8BF", "M/F=-1.5", ""},
	{"an id without its flag", "BO_ 4660 M: 1 X\n" + first, "00001234#07", "M/A=7", ""},
	{"an extended id that fits 11 bits", "BO_ 2147483904 M: 1 X\n" + first, "100#07", "", ""},
	{"odd spacing", "BO_  256   M :8 X\r\tSG_ A:0|8@1 + ( 1E+001 , -.5 )[ 0 | 0 ]\"°C\" X,Y\r", "100#02", "M/A=19.5°C", ""},
	{"no range", message + `SG_ A : 0|8@1+ (1,0) "V" X`, "100#02", "M/A=2V", ""},
	{"the list of keywords", "NS_ :\n\tCM_\n\tBO_TX_BU_\n\tVAL_\n\tSIG_VALTYPE_\nBS_:\n" + message + first, "100#02", "M/A=2", ""},
	{"Vector's placeholder", "BO_ 3221225472 VECTOR__INDEPENDENT_SIG_MSG: 0 X\n" + second + message + first, "00000000#0102", "", ""},
	{"a comment that holds statements", message + first + "CM_ SG_ 256 A \"was \\\"\nBO_ 256 Old: 8 X\n\";\nVAL_ 256 A 2 \"On\";", "100#02", "M/A=2(On)", ""},
	{"a comment that ends in a backslash", message + first + "CM_ \"C:\\\";\nVAL_ 256 A 2 \"On\";", "100#02", "M/A=2(On)", ""},
	{"a named table", "VAL_TABLE_ T 1 \"Yes\" 0 \"No\" ;\n" + message + first + "VAL_ 256 A T;", "100#01", "M/A=1(Yes)", ""},
	{"a negative label", message + `SG_ A : 0|8@1- (1,0) [0|0] "" X` + "\nVAL_ 256 A -1 \"Reverse\"", "100#FF", "M/A=-1(Reverse)", ""},
	{"long names", message + first + `BA_ "SystemSignalLongSymbol" SG_ 256 A "Along"; BA_ "SystemMessageLongSymbol" BO_ 256 "Much";`, "100#01", "Much/Along=1", ""},
	{"a repeated signal", message + first + strings.Replace(second, "B", "A", 1), "100#0102", "M/A=1 M/A 2=2", ""},
	{"Windows-1252", message + "SG_ A : 0|8@1+ (1,0) [0|0] \"\xb0C\" X", "100#01", "M/A=1°C", ""},
	{"GBK", message + first + "VAL_ 256 A 1 \"\xbf\xaa\xc6\xf4\";", "100#01", "M/A=1(开启)", ""},
	{"a byte order mark", "\ufeff" + message + first, "100#01", "M/A=1", ""},
	{"UTF-16", "\xff\xfe" + strings.Join(strings.Split(message+first, ""), "\x00") + "\x00", "100#01", "M/A=1", ""},
	{"a bare m", message + strings.Replace(first, "A", "A m", 1) + strings.Replace(second, "B", "B m1", 1), "100#0109", "M/A=1 M/B=9", ""},
	{"another page", message + strings.Replace(first, "A", "A M", 1) + strings.Replace(second, "B", "B m1", 1), "100#0209", "M/A=2", ""},
	{"ranges of pages", message + strings.Replace(first, "A", "A M", 1) + strings.Replace(second, "B", "B m1", 1) + "SG_MUL_VAL_ 256 B A 1-1, 4 - 6;",
		"100#0509", "M/A=5 M/B=9", ""},
	{"multiplexors of each other", message + strings.Replace(first, "A", "A m0M", 1) + strings.Replace(second, "B", "B m0M", 1) +
		"SG_MUL_VAL_ 256 A B 0-0;\nSG_MUL_VAL_ 256 B A 0-0;", "100#0000", "", ""},
	{"no multiplexor", message + first + strings.Replace(second, "B", "B m1", 1), "100#0102", "M/A=1", `line 3: the signal "B" is left out: its message lacks its multiplexor`},
	{"a bad signal", message + "SG_ Bad : 0|x@1+ (1,0)\n" + second, "100#0102", "M/B=2", `line 2: the signal "Bad" is left out: it is not of the form`},
	{"a wide signal", message + `SG_ VIN : 0|136@1+ (1,0) [0|0] "" X` + "\n" + second, "100#0102", "M/B=2", "it has 136 bits"},
	{"a bad float", message + first + second + "SIG_VALTYPE_ 256 A : 1;", "100#0102", "M/B=2", "a float of 8 bits"},
	{"a bad message", message + first + "BO_ x N: 8 X\n" + second, "100#0102", "M/A=1", `line 3: the message "N" is left out`},
}

func TestDialectsOfDBC(t *testing.T) {
	for _, c := range dialects {
		db := parse(t, "car.dbc", c.dbc)
		if got := decode(t, decoderOf(db), "can0 "+c.frame); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
		if warning := strings.Join(db.Warnings, "\n"); !strings.Contains(warning, c.warning) || c.warning == "" && warning != "" {
			t.Errorf("%s: warned %q, want %q", c.name, warning, c.warning)
		}
	}
}

func TestSignalsAreReadAsBitByBit(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	data := make([]byte, can.MaxDataBytes)
	for range 3000 {
		for i := range data {
			data[i] = byte(random.Uint32())
		}
		start, bits, intel, signed := random.IntN(512), 1+random.IntN(64), random.IntN(2), random.IntN(2)
		var want uint64
		fits := true
		for i, at := 0, start; i < bits; i++ {
			if fits = at < 512; !fits {
				break
			}
			switch bit := uint64(data[at/8] >> (at % 8) & 1); {
			case intel == 1:
				want, at = want|bit<<i, at+1
			case at%8 == 0:
				want, at = want<<1|bit, at+15
			default:
				want, at = want<<1|bit, at-1
			}
		}
		if signed == 1 && want>>(bits-1) == 1 {
			want -= 1 << bits
		}
		layout := fmt.Sprintf("%d|%d@%d%c", start, bits, intel, "+-"[signed])
		_, got := decoderOf(parse(t, "", message+"SG_ A : "+layout+" (1,0)")).Decode(&can.Frame{ID: 256, Data: data})
		if fits != (len(got) == 1) || fits && got[0].Raw != want {
			t.Fatalf("%s of %s: got %v, want %#x if it fits: %v", layout, hex.EncodeToString(data), got, want, fits)
		}
	}
}

func TestOnlyTablesOfStatesAreEnumerations(t *testing.T) {
	for _, c := range []struct {
		signal, table string
		want          bool
	}{
		{`0|1@1+ (1,0) [0|1] ""`, `0 "Off" 1 "On"`, true},
		{`0|8@1+ (1,0) [0|0] ""`, `0 "P" 1 "R" 2 "N"`, true},
		{`0|8@1+ (1,0) [0|0] "km/h"`, `254 "Error" 255 "None"`, false},
		{`0|8@1+ (1,0) [0|0] "%"`, `0 "Off" 255 "None"`, false},
		{`0|2@1+ (0.5,0) [0|0] ""`, `0 "a" 1 "b" 2 "c"`, false},
	} {
		if got := parse(t, "", message+"SG_ A : "+c.signal+" X\nVAL_ 256 A "+c.table+";").Messages[0].Signals[0].Enumeration; got != c.want {
			t.Errorf("%s with %s: got %v", c.signal, c.table, got)
		}
	}
}

func TestTheNearestFolderWithDBCFilesIsUsed(t *testing.T) {
	folder := fstest.MapFS{"top.dbc": {}, "car/a.dbc": {}, "car/B.DBC": {}, "car/day/._a.dbc": {}, "car/day/old.dbc/x": {}, "rig/x": {}}
	for log, want := range map[string]string{"car/day/run.log": "[car/B.DBC car/a.dbc]", "rig/run.log": "[top.dbc]", "run.log": "[top.dbc]"} {
		if got := fmt.Sprint(can.Nearest(folder, log)); got != want {
			t.Errorf("%s: got %s, want %s", log, got, want)
		}
	}
}

func FuzzDBC(f *testing.F) {
	for _, c := range dialects {
		f.Add(c.dbc, []byte("\x01\x02\x03\x04\x05\x06\x07\x08"))
	}
	f.Add(truckDBC, []byte("\x20\x09\x00\x02\xff\xe3\xfe\x00"))
	f.Fuzz(func(t *testing.T, text string, data []byte) {
		db, err := can.ParseDBC("fuzz.dbc", []byte(text))
		if err != nil {
			return
		}
		decoder := decoderOf(db)
		for _, m := range db.Messages {
			source, values := decoder.Decode(&can.Frame{ID: m.ID, Data: data})
			if source == nil || len(values) > len(source.Message.Signals) {
				t.Fatalf("%s gave %v and %d values", m.Name, source, len(values))
			}
			var batch can.Batch
			var series can.Series
			var again []can.Value
			batch.Add(0, data[:min(len(data), 1785)])
			batch.Decode(source.Message, &series, func() {
				again = append(again, can.Value{Signal: source.Message.Signals[series.Signal.Index], Raw: series.Raw[0]})
			})
			if !slices.Equal(again, values) {
				t.Fatalf("%s has the values %v alone, and %v in a batch", m.Name, values, again)
			}
		}
	})
}
