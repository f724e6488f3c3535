package server

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/xvizd/xvizd/internal/durable"
	"github.com/xvizd/xvizd/server/internal/inputs/credentials"
	"github.com/xvizd/xvizd/server/internal/inputs/mqtt"
)

// MQTTConfig is an entry of the mqtt section of the configuration: a broker whose topics are recorded.
type MQTTConfig struct {
	// URL is mqtt://HOST:PORT/FILTER, or mqtts:// for TLS. The default filter is #.
	URL string `yaml:"url"`
	// Topics are tried in order. A topic that matches none goes to the log that its
	// first level names, and to the channel that the others name.
	Topics []MQTTTopic `yaml:"topics"`
	// ClientID names the session that the broker keeps. The default is made from
	// the filter and a random name that is kept in the data folder.
	ClientID string `yaml:"client_id"`

	// The password is Password, else the URL's, else the content of PasswordFile,
	// else $XVIZD_MQTT_PASSWORD. User too may be in the URL.
	User         string `yaml:"user"`
	Password     string `yaml:"password"`
	PasswordFile string `yaml:"password_file"`

	// CAFile, CertFile and KeyFile are PEM files, for mqtts://.
	CAFile   string `yaml:"ca_file"`
	CertFile string `yaml:"cert_file"`
	KeyFile  string `yaml:"key_file"`
}

// MQTTTopic says what becomes of the topics that match a filter.
type MQTTTopic struct {
	// Topic is a filter, in which {NAME} may stand for + and {NAME...} for #.
	Topic string `yaml:"topic"`
	// Log and Channel replace the defaults, and may hold {NAME}. A Channel of "/" is none.
	Log     string `yaml:"log"`
	Channel string `yaml:"channel"`
	// TimeUnit is s, ms, us or ns for the times in JSON payloads, or none to use the server's clock.
	TimeUnit string `yaml:"time_unit"`
	// Ignore leaves the topics out.
	Ignore bool `yaml:"ignore"`
}

const mqttPasswordVariable = "XVIZD_MQTT_PASSWORD"

func checkMQTT(c *Config) error {
	_, err := c.mqttOptions()
	return err
}

func (c *Config) mqttOptions() ([]mqtt.Options, error) {
	all := make([]mqtt.Options, len(c.MQTT))
	for i, config := range c.MQTT {
		key, options := fmt.Sprintf("mqtt[%d]", i), &all[i]
		var err error
		if options.Broker, err = config.broker(); err != nil {
			return nil, fault(key, "%w", err)
		}
		for j, other := range all[:i] {
			if a, b := options.Broker, other.Broker; a.Address == b.Address && (a.Filter == b.Filter || a.ClientID != "" && a.ClientID == b.ClientID) {
				return nil, fault(key, "mqtt[%d] has the same broker, and the same filter or client_id", j)
			}
		}
		for j, topic := range config.Topics {
			if err := options.Topics.Add(mqtt.Rule(topic)); err != nil {
				return nil, fault(fmt.Sprintf("%s.topics[%d]", key, j), "%w", err)
			}
		}
	}
	return all, nil
}

func (c MQTTConfig) broker() (mqtt.Broker, error) {
	b, err := mqtt.ParseURL(c.URL)
	if err != nil {
		return b, err
	}
	b.ClientID, b.User = c.ClientID, cmp.Or(c.User, b.User)
	if b.User != "" {
		b.Password, err = credentials.Password(cmp.Or(c.Password, b.Password), c.PasswordFile, mqttPasswordVariable)
	} else if c.Password != "" || c.PasswordFile != "" {
		err = errors.New("a password needs a user")
	}
	switch {
	case err != nil:
	case b.TLS != nil:
		b.TLS, err = credentials.TLS(c.CAFile, c.CertFile, c.KeyFile)
	case c.CAFile != "" || c.CertFile != "" || c.KeyFile != "":
		err = errors.New("ca_file, cert_file and key_file need a URL that starts with mqtts://")
	}
	return b, err
}

func setUpMQTT(p *parts) error {
	all, err := p.config.mqttOptions()
	if err != nil {
		return err
	}
	for _, options := range all {
		if options.Broker.ClientID == "" {
			if options.Broker.ClientID, err = mqttClientID(p.config.Data, options.Broker.Filter); err != nil {
				return fmt.Errorf("mqtt: cannot keep the name of the broker's session: %w", err)
			}
		}
		session := sha256.Sum256([]byte(options.Broker.Address + " " + options.Broker.ClientID))
		options.ArrivalsFile = filepath.Join(p.config.Data, fmt.Sprintf("mqtt-arrivals-%x", session[:8]))
		options.Deliver, options.Logger, options.Metrics = p.pushes.Deliver, p.log, p.metrics
		subscriber := mqtt.NewSubscriber(options)
		p.tasks = append(p.tasks, subscriber.Run)
		p.ready = append(p.ready, subscriber.Ready)
	}
	return nil
}

// mqttClientID is the same at each start on a data folder. Another filter gets another
// session, as the old one would go on delivering its topics.
func mqttClientID(data, filter string) (string, error) {
	path := filepath.Join(data, "mqtt-client")
	name, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		name = []byte(rand.Text() + "\n")
		if err = durable.MakeFolder(data); err == nil {
			err = durable.Replace(path, name)
		}
	}
	sum := sha256.Sum256(append(name, filter...))
	return fmt.Sprintf("xvizd%x", sum[:9]), err // Every broker takes 23 letters and digits.
}
