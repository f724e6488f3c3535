package foxglove

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"net/url"
	"testing"

	"github.com/xvizd/xvizd/internal/ros/bag"
)

// listener is a [Robot] that notes what it is told.
type listener struct {
	Robot
	name     string
	topics   []*bag.Topic
	messages []string
}

func (l *listener) SetState(name string, _ error) { l.name = name }
func (l *listener) SetTopics(topics []*bag.Topic) { l.topics = topics }

func (l *listener) Add(m bag.Message) {
	data, _ := m.Data()
	l.messages = append(l.messages, fmt.Sprintf("%s %d %s", m.Topic.Name, m.Time, data))
}

func connect() (*connection, *listener) {
	l := &listener{}
	options := Options{URL: &url.URL{Host: "rover:8765"}, Claim: func(name string) string { return name }, Robot: l, Logger: slog.New(slog.DiscardHandler)}
	return newConnection(NewClient(options), func() {}), l
}

const (
	advertisement = `{"op": "advertise", "channels": [{"id": 40, "topic": "/b", "encoding": "protobuf", "schema": "aGk="}, {"id": 41, "topic": "/a", "encoding": "cdr", "schema": "int8 i"}]}`
	firstMessage  = "\x01\x01\x00\x00\x00\x09\x00\x00\x00\x00\x00\x00\x00data"
)

func TestChannelsComeAndGo(t *testing.T) {
	c, l := connect()
	for _, text := range []string{`{"op": "serverInfo", "name": "../"}`, "not JSON", advertisement} {
		if err := c.takeText([]byte(text)); err != nil {
			t.Fatal(err)
		}
	}
	requests, _ := json.Marshal(c.requestsFor(map[*bag.Topic]bool{l.topics[1]: true}))
	got := fmt.Sprintln(l.name, l.topics[0].SchemaEncoding, l.topics[1].Schema, string(requests))
	if want := `rover-8765 ros2msg hi [{"op":"subscribe","subscriptions":[{"channelId":40,"id":1}]}]` + "\n"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	c.takeBinary([]byte(firstMessage))
	err := c.takeText([]byte(`{"op": "unadvertise", "channelIds": [40]}`))
	c.takeBinary([]byte(firstMessage))
	if got := fmt.Sprint(l.messages, len(l.topics), err); got != "[/b 9 data] 1 <nil>" {
		t.Errorf("got %s", got)
	}
}

func TestURLs(t *testing.T) {
	for address, want := range map[string]string{"rover": "ws://rover:8765", "wss://rover/a": "wss://rover/a", "ws://[::1]:9": "ws://[::1]:9", "http://rover": "<nil>", "ws://": "<nil>"} {
		if got, _ := ParseURL(address); fmt.Sprint(got) != want {
			t.Errorf("%s is %v, want %s", address, got, want)
		}
	}
}

func FuzzServerMessages(f *testing.F) {
	f.Add([]byte(advertisement), []byte(firstMessage))
	f.Fuzz(func(_ *testing.T, text, binary []byte) {
		c, l := connect()
		if c.takeText(text) == nil && len(l.topics) > 0 {
			c.requestsFor(map[*bag.Topic]bool{l.topics[0]: true})
		}
		c.takeBinary(binary)
	})
}
