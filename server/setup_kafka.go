package server

import "time"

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
	// WaitingBytes bounds the disk taken by data that waits for its format or its
	// session. The default is 4 GiB.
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

func setUpKafka(*parts) error { return nil }
