package mqtt

import (
	"context"
	"net"
	"net/url"

	paho "github.com/eclipse/paho.mqtt.golang"
)

// client3 speaks MQTT 3.1.1, for the brokers that have nothing later.
type client3 struct{ paho paho.Client }

func (c *client3) connect(ctx context.Context, b Broker, conn net.Conn, receive func(message), lost func(error)) (bool, error) {
	const version311 = 4
	c.paho = paho.NewClient(paho.NewClientOptions().
		AddBroker(b.Address).SetCustomOpenConnectionFn(func(*url.URL, paho.ClientOptions) (net.Conn, error) { return conn, nil }).
		SetProtocolVersion(version311).SetClientID(b.ClientID).SetUsername(b.User).SetPassword(b.Password).
		SetCleanSession(false).SetAutoReconnect(false).SetAutoAckDisabled(true).
		SetKeepAlive(keepAlive).SetConnectTimeout(answerTime).
		SetConnectionLostHandler(func(_ paho.Client, err error) { lost(err) }).
		SetDefaultPublishHandler(func(_ paho.Client, m paho.Message) {
			receive(message{m.Topic(), m.Payload(), m.MessageID(), m.Retained(), m.Duplicate(), m.Ack})
		}))
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	token := c.paho.Connect()
	token.Wait()
	return token.(*paho.ConnectToken).SessionPresent(), token.Error()
}

func (c *client3) subscribe(ctx context.Context, filter string) (byte, error) {
	ctx, cancel := context.WithTimeout(ctx, answerTime)
	defer cancel()
	token := c.paho.Subscribe(filter, 1, nil)
	select {
	case <-ctx.Done():
		return firstRefusal, ctx.Err()
	case <-token.Done():
	}
	for _, code := range token.(*paho.SubscribeToken).Result() {
		return code, nil
	}
	return firstRefusal, token.Error()
}

func (c *client3) disconnect() { c.paho.Disconnect(uint(2 * farewellTime.Milliseconds())) }
