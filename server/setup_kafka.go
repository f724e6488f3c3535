package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/inputs/kafka"
	"github.com/xvizd/xvizd/server/internal/inputs/kafka/broker"
	"github.com/xvizd/xvizd/server/internal/inputs/kafka/dependency"
	"github.com/xvizd/xvizd/server/internal/inputs/kafka/publish"
)

// KafkaConfig is the kafka section of the configuration: the topics whose ATLAS
// Advanced Streams are recorded. With no brokers and no topics, none are.
type KafkaConfig struct {
	// Brokers are HOST:PORT addresses, of which one must answer.
	Brokers []string `yaml:"brokers"`
	Topics  []string `yaml:"topics"`
	// Group names the consumer group. Recorders in one group share the
	// partitions. The default is xvizd.
	Group string `yaml:"group"`
	// SessionTimeout is how long the partitions of a recorder that has died wait
	// for another. The default is 10 s.
	SessionTimeout time.Duration `yaml:"session_timeout"`
	// AbandonAfter is the silence after which a session is abandoned. The default
	// is a minute: six missed heartbeats.
	AbandonAfter time.Duration `yaml:"abandon_after"`

	// Dependencies is the URL of a dependency service, or a folder, that has the
	// streams' dataFormat and atlasConfiguration documents. The default is the
	// folder "dependencies" in the data folder.
	Dependencies string `yaml:"dependencies"`
	// DependencyGroup is the group of those documents in a service. The default is dev.
	DependencyGroup string `yaml:"dependency_group"`
	// WaitingBytes bounds the disk taken by data that waits for its format, and
	// again by data that waits for its session message. The default is 4 GiB.
	WaitingBytes int64 `yaml:"waiting_bytes"`

	// TLS is implied by any of the three PEM files.
	TLS      bool   `yaml:"tls"`
	CAFile   string `yaml:"ca_file"`
	CertFile string `yaml:"cert_file"`
	KeyFile  string `yaml:"key_file"`

	// SASL is plain, scram-sha-256 or scram-sha-512. The password is Password,
	// else the content of PasswordFile, else $XVIZD_KAFKA_PASSWORD.
	SASL         string `yaml:"sasl"`
	User         string `yaml:"user"`
	Password     string `yaml:"password"`
	PasswordFile string `yaml:"password_file"`
}

func (c KafkaConfig) connection() broker.Connection {
	return broker.Connection{
		Brokers: c.Brokers,
		TLS:     c.TLS, CAFile: c.CAFile, CertFile: c.CertFile, KeyFile: c.KeyFile,
		SASL: c.SASL, User: c.User, Password: c.Password, PasswordFile: c.PasswordFile,
	}
}

func (c Config) kafkaDependencies() (dependency.Store, error) {
	return dependency.Open(cmp.Or(c.Kafka.Dependencies, filepath.Join(c.Data, "dependencies")), c.Kafka.DependencyGroup)
}

func setUpKafka(p *parts) error {
	config := p.config.Kafka
	if len(config.Brokers) == 0 && len(config.Topics) == 0 {
		return nil
	}
	dependencies, err := p.config.kafkaDependencies()
	if err != nil {
		return fmt.Errorf("kafka: %w", err)
	}
	recorder, err := kafka.NewRecorder(kafka.Options{
		Connection:     config.connection(),
		Topics:         config.Topics,
		Group:          config.Group,
		SessionTimeout: config.SessionTimeout,
		AbandonAfter:   config.AbandonAfter,
		WaitingBytes:   config.WaitingBytes,
		Dependencies:   dependencies,
		Recordings:     p.recordings,
		Dir:            filepath.Join(p.config.Data, "kafka"),
		Logger:         p.log,
		Metrics:        p.metrics,
	})
	if err != nil {
		return fmt.Errorf("kafka: %w", err)
	}
	p.tasks = append(p.tasks, recorder.Run)
	p.ready = append(p.ready, recorder.Ready)
	return nil
}

// PublishOptions says how [Publish] plays a session.
type PublishOptions struct {
	// Session is the id to send it under. The default is its identity.
	Session string
	// Speed is a multiple of real time, or 0 for as fast as the broker takes it.
	Speed float64
	// Partition, if nil, is chosen by the stream's id, which is random.
	Partition *int
}

// Publish plays a session out as one of ATLAS's Advanced Streams, to where a
// server with the same configuration would record it from, and returns the number
// of samples sent. A live session's past is sent at once, and then it is followed.
// Ending the context ends the stream in good order, and is not an error.
func Publish(ctx context.Context, config Config, reader rta.Reader, options PublishOptions) (samples int64, err error) {
	if len(config.Kafka.Topics) != 1 {
		return 0, errors.New("exactly one topic is needed (--topic NAME)")
	}
	dependencies, err := config.kafkaDependencies()
	if err != nil {
		return 0, err
	}
	return publish.Session(ctx, reader, publish.Options{
		Connection:   config.Kafka.connection(),
		Topic:        config.Kafka.Topics[0],
		Dependencies: dependencies,
		Session:      options.Session,
		Speed:        options.Speed,
		Partition:    options.Partition,
	})
}
