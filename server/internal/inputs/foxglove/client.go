// Package foxglove follows a running robot through the Foxglove WebSocket protocol,
// as foxglove_bridge and the Foxglove SDK serve it, and can record it as MCAP.
package foxglove

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"strings"
	"time"
	"unicode"

	"github.com/xvizd/xvizd/internal/ros/bag"
	"github.com/xvizd/xvizd/internal/wait"
)

// The pause before another try doubles from the first to the last.
const firstPause, lastPause = 100 * time.Millisecond, 2 * time.Second

// Robot is told what a server sends, and says which topics are wanted.
type Robot interface {
	// SetState gives the log's name, if it is known, and why there is no connection, or nil.
	SetState(name string, fault error)
	// SetTopics gives all topics. One that comes back as it was is the same pointer.
	SetTopics([]*bag.Topic)
	Add(bag.Message)
	Wanted() map[*bag.Topic]bool
	DemandChanged() <-chan struct{}
}

// Options configures a [Client].
type Options struct {
	URL *url.URL
	// Name is the log's. If it is empty, Claim is given the server's, and returns one that is free.
	Name  string
	Claim func(name string) string
	// RecordDir, if set, gets an MCAP file of every topic.
	RecordDir    string
	MessageBytes int64
	Robot        Robot
	Logger       *slog.Logger
}

// Client keeps up the connection to one server.
type Client struct {
	Options
	// recorder is nil unless it records.
	recorder *recorder
	// known has the topics of all connections, by their description.
	known map[bag.Topic]*bag.Topic
}

// ParseURL reads a server's address, which may lack its scheme or port.
func ParseURL(address string) (*url.URL, error) {
	const usualPort = "8765"
	if !strings.Contains(address, "://") {
		address = "ws://" + address
	}
	parsed, err := url.Parse(address)
	if err != nil || parsed.Scheme != "ws" && parsed.Scheme != "wss" || parsed.Hostname() == "" || parsed.User != nil {
		return nil, errors.New("the URL must be like ws://HOST:PORT or wss://HOST:PORT, with no user")
	}
	if parsed.Port() == "" && parsed.Scheme == "ws" {
		parsed.Host = strings.TrimSuffix(parsed.Host, ":") + ":" + usualPort
	}
	return parsed, nil
}

// SafeName makes a text fit to name a log and a file.
func SafeName(text string) string {
	const longest = 100
	words := strings.FieldsFunc(text, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_-.", r)
	})
	name := strings.Trim(strings.Join(words, "-"), ".-")
	return strings.ToValidUTF8(name[:min(len(name), longest)], "")
}

// NewClient returns a client that has not connected yet.
func NewClient(options Options) *Client {
	options.Logger = options.Logger.With("foxglove", options.URL.Host)
	return &Client{Options: options, known: map[bag.Topic]*bag.Topic{}}
}

// Run follows the server until ctx ends, connecting again whenever it must.
func (c *Client) Run(ctx context.Context) {
	if c.RecordDir != "" {
		c.recorder = startRecorder(c.RecordDir, c.Logger)
		defer c.recorder.close()
	}
	c.Robot.SetState(c.Name, errors.New("not connected yet"))
	told := ""
	for pause := firstPause; ; pause = min(2*pause, lastPause) {
		began := time.Now()
		err := cause(c.follow(ctx, func() { told = "" }))
		if ctx.Err() != nil {
			return
		}
		if c.Robot.SetState(c.Name, err); err.Error() != told {
			told = err.Error()
			c.Logger.Warn("no connection to the robot: trying again", "error", err)
		}
		if time.Since(began) > answerTime {
			pause = firstPause
		}
		if wait.Sleep(ctx, pause) != nil {
			return
		}
	}
}

// cause leaves out what differs from one try to the next, such as the local port.
func cause(err error) error {
	if inner := errors.Unwrap(err); inner != nil {
		return cause(inner)
	}
	return err
}

// greet takes the server's name. The log keeps the first that it gets.
func (c *Client) greet(serverName string) {
	if c.Name == "" {
		c.Name = c.Claim(cmp.Or(SafeName(serverName), SafeName(c.URL.Host)))
	}
	c.Logger.Info("connected to the robot", "log", c.Name)
	c.Robot.SetState(c.Name, nil)
}

// topic returns the one topic that is so described.
func (c *Client) topic(described bag.Topic) (*bag.Topic, error) {
	const mostTopics = 50_000
	if c.known[described] == nil {
		if len(c.known) == mostTopics {
			return nil, fmt.Errorf("the server has advertised over %d different channels", mostTopics)
		}
		c.known[described] = &described
	}
	return c.known[described], nil
}
