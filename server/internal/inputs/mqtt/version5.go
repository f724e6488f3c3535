package mqtt

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/eclipse/paho.golang/packets"
	"github.com/eclipse/paho.golang/paho"
	"github.com/eclipse/paho.golang/paho/session/state"
)

// sessionTime is how long a broker is asked to keep messages for a server that is away.
const sessionTime = 7 * 24 * time.Hour

// errNotVersion5 marks a failure to connect that MQTT 3.1.1 may not have.
var errNotVersion5 = errors.New("no answer in MQTT 5")

// client5 speaks MQTT 5, in which a client may ask for many messages at once. Those then share a commit.
type client5 struct {
	paho    *paho.Client
	session *state.State
}

// heldAcks leaves acknowledging to the recorder. The library's own way to do that
// sends them on a timer, and drops those that wait when it disconnects.
type heldAcks struct{ *state.State }

func (heldAcks) Ack(*packets.Publish) error { return nil }

func (c *client5) connect(ctx context.Context, b Broker, conn net.Conn, receive func(message), lost func(error)) (bool, error) {
	c.session = state.NewInMemory()
	c.paho = paho.NewClient(paho.ClientConfig{
		Conn: packets.NewThreadSafeConn(conn), Session: heldAcks{c.session}, PacketTimeout: answerTime,
		OnClientError: lost,
		OnServerDisconnect: func(d *paho.Disconnect) {
			lost(fmt.Errorf("the broker hung up: %s", codeName(d.Packet().Reason())))
		},
		OnPublishReceived: []func(paho.PublishReceived) (bool, error){func(r paho.PublishReceived) (bool, error) {
			p := r.Packet
			// An acknowledgement that fails costs only a repeat.
			ack := func() { _ = c.session.Ack(&packets.Publish{PacketID: p.PacketID, QoS: p.QoS}) }
			receive(message{p.Topic, p.Payload, p.PacketID, p.Retain, p.Duplicate(), ack})
			return true, nil
		}},
	})
	answer, err := c.paho.Connect(ctx, &paho.Connect{
		ClientID: b.ClientID, KeepAlive: uint16(keepAlive.Seconds()),
		Username: b.User, UsernameFlag: b.User != "", Password: []byte(b.Password), PasswordFlag: b.Password != "",
		Properties: &paho.ConnectProperties{
			SessionExpiryInterval: new(uint32(sessionTime.Seconds())), ReceiveMaximum: new(uint16(aheadMessages)), RequestProblemInfo: true,
		},
	})
	switch {
	case answer == nil:
		return false, fmt.Errorf("%w: %w", errNotVersion5, err)
	case answer.ReasonCode == packets.ConnackUnsupportedProtocolVersion, answer.ReasonCode > 0 && answer.ReasonCode < firstRefusal:
		if err == nil { // The library takes the refusals of 3.1.1 for success.
			c.disconnect()
		}
		return false, errNotVersion5
	case answer.ReasonCode >= firstRefusal:
		return false, fmt.Errorf("the broker refused the connection: %s", codeName((&packets.Connack{ReasonCode: answer.ReasonCode}).Reason()))
	}
	return answer.SessionPresent, err
}

// codeName cuts the explanation from the library's text for a reason code.
func codeName(reason string) string {
	name, _, _ := strings.Cut(reason, " - ")
	return strings.ToLower(name)
}

func (c *client5) subscribe(ctx context.Context, filter string) (byte, error) {
	answer, err := c.paho.Subscribe(ctx, &paho.Subscribe{Subscriptions: []paho.SubscribeOptions{{Topic: filter, QoS: 1}}})
	if answer == nil || len(answer.Reasons) == 0 {
		return firstRefusal, err
	}
	return answer.Reasons[0], nil
}

func (c *client5) disconnect() {
	_ = c.paho.Disconnect(&paho.Disconnect{}) // The connection may be gone already.
	_ = c.session.Close()
}
