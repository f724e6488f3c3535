package can_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/internal/can"
)

const truckDBC = `BO_ 2364540158 EEC1: 8 X
 SG_ Mode : 0|2@1+ (1,0) [0|3] "" X
 SG_ Speed : 24|16@1+ (0.125,0) [0|8031.875] "rpm" X
BO_ 2348875518 TSC1: 8 X
 SG_ Limit : 0|8@1+ (1,0) [0|255] "" X
BO_ 2566841342 EC1: 39 X
 SG_ Ninth : 64|8@1+ (1,0) [0|250] "" X
BA_ "ProtocolType" "J1939";
`

func TestJ1939(t *testing.T) {
	const announce, part1, part2 = "can0 1CECFF00#20090002FFE3FE00", "can0 1CEBFF00#0101020304050607", "can0 1CEBFF00#020809FFFFFFFFFF"
	for _, c := range []struct {
		name    string
		frames  []string
		want    string
		decoded int
	}{
		{"any priority and source", []string{"can0 18F00403#0100004014000000"}, "EEC1/Mode=1 EEC1/Speed=648rpm", 1},
		{"a second source", []string{"can0 0CF00400#00", "can0 0CF00417#02"}, "SA_17/EEC1/Mode=2", 2},
		{"one source at two priorities", []string{"can0 0CF00400#00", "can0 18F00400#02"}, "EEC1/Mode=2", 2},
		{"another group", []string{"can0 0CF00500#00"}, "", 0},
		{"any destination", []string{"can0 0C002A03#FE"}, "TSC1/Limit=254", 1},
		{"not available", []string{"can0 0CF00400#FFFFFFFFFFFFFFFF"}, "EEC1/Mode=3", 1},
		{"an error", []string{"can0 0CF00400#00000012FE000000"}, "EEC1/Mode=0", 1},
		{"the highest value", []string{"can0 0CF00400#000000FFFA000000"}, "EEC1/Mode=0 EEC1/Speed=8031.875rpm", 1},
		{"a long message", []string{announce, part1, part2}, "EC1/Ninth=9", 3},
		{"a packet sent again", []string{announce, part1, part1, part2}, "EC1/Ninth=9", 4},
		{"a packet missed", []string{announce, part2}, "", 0},
		{"another's packet", []string{announce, part1, "can0 1CEBFF01#020809FFFFFFFFFF"}, "", 0},
	} {
		decoder := decoderOf(parse(t, "truck.dbc", truckDBC))
		if got := decode(t, decoder, c.frames...); got != c.want || decoder.Decoded != c.decoded {
			t.Errorf("%s: got %q with %d decoded, want %q with %d", c.name, got, decoder.Decoded, c.want, c.decoded)
		}
	}
	plain, _, _ := strings.Cut(truckDBC, "BA_")
	if got := decode(t, decoderOf(parse(t, "", plain)), "can0 18F00403#01"); got != "" {
		t.Errorf("a DBC that is not J1939 matched by group: %s", got)
	}
	marked := plain + "BA_DEF_ BO_ \"VFrameFormat\" ENUM \"StandardCAN\",\"ExtendedCAN\",\"reserved\",\"J1939PG\";\nBA_ \"VFrameFormat\" BO_ 2364540158 3;"
	if got := decode(t, decoderOf(parse(t, "", marked)), "can0 18F00403#01"); got != "EEC1/Mode=1" {
		t.Errorf("a message that is marked as J1939 gave %q", got)
	}
}

func TestTheChoiceAmongDBCFiles(t *testing.T) {
	body := func(name, bus string) *can.Database {
		db := parse(t, name, message+second)
		db.Bus = bus
		return db
	}
	engine := parse(t, "engine.dbc", message+first)
	for _, c := range []struct {
		other              *can.Database
		bus, want, warning string
	}{
		{body("body.dbc", ""), "can1", "M/A=1", "0x100 on can1 was decoded by engine.dbc, though body.dbc has it too; choose with --dbc can1=FILE"},
		{parse(t, "copy.dbc", message+first), "can1", "M/A=1", ""},
		{body("body.dbc", "can1"), "can1", "M/B=2", ""},
		{body("body.dbc", "can1"), "can0", "M/A=1", ""},
		{body("body.dbc", "2"), "CAN2", "M/B=2", ""},
		{body("dbc/can2-body.dbc", ""), "CAN2", "M/B=2", ""},
	} {
		decoder := decoderOf(engine, c.other)
		if got, warning := decode(t, decoder, c.bus+" 100#0102000000000000"), strings.Join(decoder.Warnings(), ""); got != c.want || warning != c.warning {
			t.Errorf("%s for %q, on %s: got %q and %q", c.other.Name, c.other.Bus, c.bus, got, warning)
		}
	}
}

func TestAShortFrameGivesTheSignalsThatFit(t *testing.T) {
	decoder := decoderOf(parse(t, "", message+first+second))
	if got, warning := decode(t, decoder, "can0 100#01"), strings.Join(decoder.Warnings(), ""); got != "M/A=1" || !strings.Contains(warning, "M (0x100) with 1 of 8 bytes") {
		t.Errorf("got %q and %q", got, warning)
	}
}

func TestCandumpLines(t *testing.T) {
	for line, want := range map[string]string{
		"(1700000000.123456) can0 123#11AB\r\n":              "1700000000123456000 can0 0x123 0 11AB",
		"(1.000000001) vcan1 00000123#11.22 T":               "1000000001 vcan1 0x00000123 0 1122",
		"(1.5) can0 123##3000102030405060708090A0B":          "1500000000 can0 0x123 0 000102030405060708090A0B",
		"(1.5) can0 123#0001020304050607_F":                  "1500000000 can0 0x123 0 0001020304050607",
		"(1.5) can0 123#":                                    "1500000000 can0 0x123 0 ",
		"(1.5) can0 123#R8":                                  "1500000000 can0 0x123 1 ",
		"(1.5) can0 20000080#00":                             "1500000000 can0 0x00000080 2 00",
		" (001.500000)  can0  123   [2]  11 22   '.\"'":      "1500000000 can0 0x123 0 1122",
		" (1.5)  can0  TX B -  12345678  [02]  11 22":        "1500000000 can0 0x12345678 0 1122",
		" (1.5)  can0  123   [2]  remote request":            "1500000000 can0 0x123 1 ",
		" (1970-01-02 00:00:01.250000)  can0  123   [1]  11": "86401250000000 can0 0x123 0 11",
		"(1.5) can0 123#112":                                 "its data is not up to 64 whole bytes in hexadecimal",
		"(1.5) can0 123##0" + strings.Repeat("00", 65):       "its data is not up to 64 whole bytes in hexadecimal",
		"(1.5) can0 45123#81:00:12345678#1122":               "it is a CAN XL frame",
		"(99999999999999999999) can0 123#11":                 can.ErrNotCandump.Error(),
		"can0 123#11":                                        can.ErrNotCandump.Error(),
	} {
		f, err := new(can.Candump).Parse([]byte(line))
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprintf("%d %s %s %d %X", f.Time, f.Bus, f.ID, f.Kind, f.Data)
		}
		if got != want {
			t.Errorf("%q: got %s, want %s", line, got, want)
		}
	}
}
