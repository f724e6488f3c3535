package numbers

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/xvizd/xvizd/internal/ros/bag"
)

func gather(into map[string][]string, batch Batch) {
	for _, s := range batch.Series {
		for i, at := range s.Times {
			if len(s.Texts) > 0 {
				into[s.Name] = append(into[s.Name], fmt.Sprint(at, " ", s.Texts[i]))
			} else {
				into[s.Name] = append(into[s.Name], fmt.Sprint(at, " ", s.Numbers[i]))
			}
		}
	}
}

func TestMessagesOfChangingLayoutsKeepEveryValue(t *testing.T) {
	topic := &bag.Topic{Name: "/t", Type: "a/B", Encoding: "ros1", Schema: "string s\nint16[] list\nstring other\nuint8 last"}
	random, c := rand.New(rand.NewPCG(1, 1)), NewCollector(nil)
	got, want := map[string][]string{}, map[string][]string{}
	var texts [2]string
	var length int
	for at := range int64(5000) {
		if at > 100 && random.IntN(5) == 0 {
			choices := []string{"", "ab", "cd", "abcd"}
			texts, length = [2]string{choices[random.IntN(4)], choices[random.IntN(4)]}, random.IntN(3)
		}
		var data []byte
		expect := func(field string, value any) {
			if name := "t/" + field; value != "" || want[name] != nil {
				want[name] = append(want[name], fmt.Sprint(at, " ", value))
			}
		}
		text := func(field, value string) {
			data = append(binary.LittleEndian.AppendUint32(data, uint32(len(value))), value...)
			expect(field, value)
		}
		text("s", texts[0])
		data = binary.LittleEndian.AppendUint32(data, uint32(length))
		for i := range length {
			number := int16(random.Uint32())
			data = binary.LittleEndian.AppendUint16(data, uint16(number))
			expect(fmt.Sprintf("list[%d]", i), number)
		}
		text("other", texts[1])
		expect("last", byte(at))
		if c.Add(bag.NewMessage(topic, at, append(data, byte(at)))); random.IntN(200) == 0 {
			gather(got, c.Take())
		}
	}
	if gather(got, c.Take()); !reflect.DeepEqual(got, want) {
		t.Errorf("got %.300s\nwant %.300s", fmt.Sprint(got), fmt.Sprint(want))
	}
}

func TestAMessageThatDoesNotFitCostsOnlyItself(t *testing.T) {
	topic, c := &bag.Topic{Name: "bare", Encoding: "json"}, NewCollector(nil)
	for at, text := range []string{"1", "{", "3", `{"long": [` + strings.Repeat("0,", longestList) + `0], "short": [true]}`} {
		c.Add(bag.NewMessage(topic, int64(at), []byte(text)))
	}
	got := map[string][]string{}
	gather(got, c.Take())
	want := "map[bare/data:[0 1 2 3] bare/short[0]:[3 1]] [bare: 1 of 4 messages cannot be decoded: a message does not fit its definition: it is not JSON]"
	if text := fmt.Sprint(got, c.Warnings()); text != want {
		t.Errorf("got %s", text)
	}
}
