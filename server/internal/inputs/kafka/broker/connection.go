// Package broker connects to a Kafka cluster.
package broker

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sasl"
	"github.com/twmb/franz-go/pkg/sasl/plain"
	"github.com/twmb/franz-go/pkg/sasl/scram"
)

// PasswordVariable names the environment variable that may hold the password.
const PasswordVariable = "XVIZD_KAFKA_PASSWORD"

// Connection says how to reach a cluster. The server's KafkaConfig explains its fields.
type Connection struct {
	Brokers []string

	TLS                       bool
	CAFile, CertFile, KeyFile string

	SASL, User, Password, PasswordFile string
}

// ClientOptions returns what a client needs to connect and sign in.
func (c Connection) ClientOptions(log *slog.Logger) ([]kgo.Opt, error) {
	if len(c.Brokers) == 0 {
		return nil, errors.New("no broker is given (--kafka HOST:PORT)")
	}
	options := []kgo.Opt{
		kgo.SeedBrokers(c.Brokers...),
		kgo.ClientID("xvizd"),
		kgo.WithLogger(clientLog{log}),
		kgo.DisableClientMetrics(),
		// The default of 5 s would be the least delay after a broker's restart.
		kgo.MetadataMinAge(500 * time.Millisecond),
	}
	if c.TLS || c.CAFile != "" || c.CertFile != "" || c.KeyFile != "" {
		config, err := c.tlsConfig()
		if err != nil {
			return nil, err
		}
		options = append(options, kgo.DialTLSConfig(config))
	}
	if c.SASL != "" || c.User != "" {
		mechanism, err := c.mechanism()
		if err != nil {
			return nil, err
		}
		options = append(options, kgo.SASL(mechanism))
	}
	return options, nil
}

func (c Connection) tlsConfig() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if c.CAFile != "" {
		pem, err := os.ReadFile(c.CAFile)
		if err != nil {
			return nil, fmt.Errorf("ca_file: %w", err)
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("ca_file: %s holds no PEM certificate", c.CAFile)
		}
	}
	if c.CertFile != "" || c.KeyFile != "" {
		pair, err := tls.LoadX509KeyPair(c.CertFile, cmp.Or(c.KeyFile, c.CertFile))
		if err != nil {
			return nil, fmt.Errorf("cert_file and key_file: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

func (c Connection) mechanism() (sasl.Mechanism, error) {
	password := c.Password
	if password == "" && c.PasswordFile != "" {
		content, err := os.ReadFile(c.PasswordFile)
		if err != nil {
			return nil, fmt.Errorf("password_file: %w", err)
		}
		password = strings.TrimRight(string(content), "\r\n")
	}
	if password = cmp.Or(password, os.Getenv(PasswordVariable)); password == "" || c.User == "" {
		return nil, errors.New("sasl needs a user and a password, which may come from password_file or $" + PasswordVariable)
	}
	switch strings.ToLower(c.SASL) {
	case "plain":
		return plain.Auth{User: c.User, Pass: password}.AsMechanism(), nil
	case "scram-sha-256":
		return scram.Auth{User: c.User, Pass: password}.AsSha256Mechanism(), nil
	case "scram-sha-512":
		return scram.Auth{User: c.User, Pass: password}.AsSha512Mechanism(), nil
	}
	return nil, fmt.Errorf("sasl is %q: want plain, scram-sha-256 or scram-sha-512", c.SASL)
}

// clientLog shows the client's troubles at the debug level. It retries by
// itself, and what lasts is reported once by those who use it.
type clientLog struct{ log *slog.Logger }

func (l clientLog) Level() kgo.LogLevel {
	if l.log.Enabled(context.Background(), slog.LevelDebug) {
		return kgo.LogLevelWarn
	}
	return kgo.LogLevelNone
}

func (l clientLog) Log(_ kgo.LogLevel, message string, pairs ...any) {
	l.log.Debug("Kafka client: "+message, pairs...)
}
