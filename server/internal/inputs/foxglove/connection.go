package foxglove

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/internal/ros/bag"
	"github.com/xvizd/xvizd/internal/wait"
)

const (
	// answerTime is how long a server may take to greet, and to answer a ping.
	answerTime = 15 * time.Second
	// messageData is the opcode of a topic's message, whose subscription and log time come before its payload.
	messageData, messageHeaderBytes = 1, 13
)

// The SDK's servers take only the first, and older ones only the second.
var subprotocols = []string{"foxglove.sdk.v1", "foxglove.websocket.v1"}

// operation is any of the server's text messages.
type operation struct {
	Op, Name, Message string
	Level             any
	Channels          []channel
	ChannelIDs        []uint64 `json:"channelIds"`
}

type channel struct {
	ID                                                  uint64
	Topic, Encoding, SchemaName, Schema, SchemaEncoding string
}

func (c channel) described() bag.Topic {
	topic := bag.Topic{Name: c.Topic, Type: c.SchemaName, Encoding: c.Encoding, Schema: c.Schema, Count: bag.UnknownCount}
	if topic.SchemaEncoding = c.SchemaEncoding; c.SchemaEncoding == "" && c.Schema != "" {
		topic.SchemaEncoding = map[string]string{"ros1": "ros1msg", "cdr": "ros2msg", "json": "jsonschema", "protobuf": "protobuf", "flatbuffer": "flatbuffer"}[c.Encoding]
	}
	if topic.SchemaEncoding == "protobuf" || topic.SchemaEncoding == "flatbuffer" {
		// A schema that is not base64 is refused by its decoder, which costs only its topic.
		if binary, err := base64.StdEncoding.DecodeString(c.Schema); err == nil {
			topic.Schema = string(binary)
		}
	}
	return topic
}

// connection is the state of one socket.
type connection struct {
	*Client
	greeted func()
	// advertised wakes the goroutine that subscribes.
	advertised chan struct{}

	mu       sync.Mutex
	channels map[uint64]*bag.Topic
	// subscriptions has the id for each channel, and topics the topic for each id.
	subscriptions map[uint64]uint32
	topics        map[uint32]*bag.Topic
	lastID        uint32
}

func newConnection(c *Client, greeted func()) *connection {
	return &connection{
		Client: c, greeted: greeted, advertised: make(chan struct{}, 1),
		channels: map[uint64]*bag.Topic{}, subscriptions: map[uint64]uint32{}, topics: map[uint32]*bag.Topic{},
	}
}

// follow hands one connection's messages on, and returns why they stopped.
func (c *Client) follow(ctx context.Context, greeted func()) error {
	dialer := websocket.Dialer{Subprotocols: subprotocols, HandshakeTimeout: answerTime, ReadBufferSize: 64 << 10}
	socket, response, err := dialer.DialContext(ctx, c.URL.String(), nil)
	if response != nil {
		_ = response.Body.Close() // It is a copy in memory.
		if err != nil {
			return fmt.Errorf("the server answers %s, and not as a Foxglove server does", response.Status)
		}
	} else if err != nil {
		return err
	}
	ctx, lost := context.WithCancelCause(ctx)
	context.AfterFunc(ctx, func() { _ = socket.Close() })
	if socket.Subprotocol() == "" {
		lost(errors.New("the server does not speak the Foxglove protocol"))
		return context.Cause(ctx)
	}
	conn := newConnection(c, greeted)
	var subscribing sync.WaitGroup
	subscribing.Go(func() { lost(conn.keepSubscribed(ctx, socket)) })
	lost(conn.read(socket))
	subscribing.Wait()
	return context.Cause(ctx)
}

func (c *connection) read(socket *websocket.Conn) error {
	renew := func(string) error { return socket.SetReadDeadline(time.Now().Add(2 * answerTime)) }
	socket.SetReadLimit(c.MessageBytes)
	socket.SetPongHandler(renew)
	for {
		if err := renew(""); err != nil {
			return err
		}
		kind, data, err := socket.ReadMessage()
		switch {
		case errors.Is(err, websocket.ErrReadLimit):
			return fmt.Errorf("a message is larger than %d bytes (limits.frame_bytes)", c.MessageBytes)
		case err != nil:
			return err
		case kind == websocket.BinaryMessage:
			c.takeBinary(data)
		default:
			if err := c.takeText(data); err != nil {
				return err
			}
		}
	}
}

// takeBinary passes over the other opcodes, and what was under way when its subscription ended.
func (c *connection) takeBinary(data []byte) {
	if len(data) < messageHeaderBytes || data[0] != messageData {
		return
	}
	c.mu.Lock()
	topic := c.topics[binary.LittleEndian.Uint32(data[1:])]
	c.mu.Unlock()
	if topic == nil {
		return
	}
	logTime, payload := int64(min(binary.LittleEndian.Uint64(data[5:]), math.MaxInt64)), data[messageHeaderBytes:]
	if c.recorder != nil {
		c.recorder.write(c.Name, topic, logTime, payload)
	}
	c.Robot.Add(bag.NewMessage(topic, logTime, payload))
}

func (c *connection) takeText(data []byte) error {
	var o operation
	if err := json.Unmarshal(data, &o); err != nil {
		c.Logger.Warn("a message of the robot's server cannot be read", "error", err)
		return nil
	}
	switch o.Op {
	case "serverInfo":
		c.greet(o.Name)
		c.greeted()
	case "status":
		if o.Level != 0.0 {
			c.Logger.Warn("the robot's server reports a problem", "text", o.Message)
		}
	case "advertise", "unadvertise":
		return c.changeChannels(o)
	}
	return nil
}

func (c *connection) changeChannels(o operation) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, id := range o.ChannelIDs {
		delete(c.topics, c.subscriptions[id])
		delete(c.subscriptions, id)
		delete(c.channels, id)
	}
	for _, advertised := range o.Channels {
		topic, err := c.topic(advertised.described())
		if err != nil {
			return err
		}
		if c.channels[advertised.ID] = topic; c.subscriptions[advertised.ID] != 0 {
			c.topics[c.subscriptions[advertised.ID]] = topic
		}
	}
	var topics []*bag.Topic
	seen := map[*bag.Topic]bool{}
	for _, id := range slices.Sorted(maps.Keys(c.channels)) {
		if topic := c.channels[id]; !seen[topic] {
			topics, seen[topic] = append(topics, topic), true
		}
	}
	slices.SortStableFunc(topics, func(a, b *bag.Topic) int { return cmp.Compare(a.Name, b.Name) })
	c.Robot.SetTopics(topics)
	wait.Signal(c.advertised)
	return nil
}

// keepSubscribed is the socket's one writer.
func (c *connection) keepSubscribed(ctx context.Context, socket *websocket.Conn) error {
	pings := time.NewTicker(answerTime / 3)
	defer pings.Stop()
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-pings.C:
			if err := socket.WriteControl(websocket.PingMessage, nil, time.Now().Add(answerTime)); err != nil {
				return err
			}
			continue
		case <-c.advertised:
		case <-c.Robot.DemandChanged():
		}
		for _, request := range c.requestsFor(c.Robot.Wanted()) {
			if err := cmp.Or(socket.SetWriteDeadline(time.Now().Add(answerTime)), socket.WriteJSON(request)); err != nil {
				return err
			}
		}
	}
}

// requestsFor returns what brings the subscriptions in line with the wanted topics.
func (c *connection) requestsFor(wanted map[*bag.Topic]bool) (requests []map[string]any) {
	c.mu.Lock()
	defer c.mu.Unlock()
	var added []map[string]any
	var dropped []uint32
	for _, channel := range slices.Sorted(maps.Keys(c.channels)) {
		topic, id := c.channels[channel], c.subscriptions[channel]
		if wants := wanted[topic] || c.recorder != nil; wants && id == 0 {
			c.lastID++
			c.subscriptions[channel], c.topics[c.lastID] = c.lastID, topic
			added = append(added, map[string]any{"id": c.lastID, "channelId": channel})
		} else if !wants && id != 0 {
			delete(c.subscriptions, channel)
			delete(c.topics, id)
			dropped = append(dropped, id)
		}
	}
	if len(dropped) > 0 {
		requests = append(requests, map[string]any{"op": "unsubscribe", "subscriptionIds": dropped})
	}
	if len(added) > 0 {
		requests = append(requests, map[string]any{"op": "subscribe", "subscriptions": added})
	}
	return requests
}
