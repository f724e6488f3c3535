package main

import (
	"github.com/spf13/pflag"

	"github.com/xvizd/xvizd/server"
)

// addKafkaFlags adds the flags of a recorder. What config holds are their defaults.
func addKafkaFlags(flags *pflag.FlagSet, config *server.KafkaConfig) {
	addBrokerFlags(flags, config)
	flags.StringSliceVar(&config.Topics, "topic", config.Topics, "record the ATLAS Advanced Streams on this Kafka `TOPIC` (repeatable)")
	flags.StringVar(&config.Group, "kafka-group", config.Group, "`NAME` of the consumer group, whose recorders share the partitions (default xvizd)")
}

// addBrokerFlags adds the flags that recorders and publishers share.
func addBrokerFlags(flags *pflag.FlagSet, config *server.KafkaConfig) {
	flags.StringSliceVar(&config.Brokers, "kafka", config.Brokers, "`HOST:PORT` of a Kafka broker (repeatable)")
	flags.StringVar(&config.Dependencies, "dependencies", config.Dependencies,
		"dependency service's `URL`, or a folder, for the streams' formats and configurations (default DATA/dependencies)")
	flags.StringVar(&config.DependencyGroup, "dependency-group", config.DependencyGroup, "`NAME` of the group in the dependency service (default dev)")
	flags.BoolVar(&config.TLS, "kafka-tls", config.TLS, "connect to Kafka with TLS")
	flags.StringVar(&config.CAFile, "kafka-ca", config.CAFile, "PEM `FILE` of the authority that signed the brokers' certificates")
	flags.StringVar(&config.CertFile, "kafka-cert", config.CertFile, "PEM `FILE` of a client certificate for Kafka")
	flags.StringVar(&config.KeyFile, "kafka-key", config.KeyFile, "PEM `FILE` of that certificate's key")
	flags.StringVar(&config.SASL, "kafka-sasl", config.SASL, "SASL `MECHANISM`: plain, scram-sha-256 or scram-sha-512")
	flags.StringVar(&config.User, "kafka-user", config.User, "SASL user `NAME`")
	flags.StringVar(&config.PasswordFile, "kafka-password-file", config.PasswordFile, "`FILE` with the SASL password (default $XVIZD_KAFKA_PASSWORD)")
}
