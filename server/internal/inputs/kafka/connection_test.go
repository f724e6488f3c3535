package kafka

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/xvizd/xvizd/logs/sim"
	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/internal/inputs/kafka/broker"
	"github.com/xvizd/xvizd/server/internal/inputs/kafka/dependency"
	"github.com/xvizd/xvizd/server/internal/inputs/kafka/publish"
)

// certificate makes one PEM file that is the authority, and the certificate and key of both ends.
func certificate(t *testing.T) (path string, config *tls.Config) {
	public, private, err := ed25519.GenerateKey(nil)
	check(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, IsCA: true, BasicConstraintsValid: true}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	check(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	check(t, err)
	content := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	path = filepath.Join(t.TempDir(), "kafka.pem")
	check(t, os.WriteFile(path, content, 0o600))
	pair, err := tls.X509KeyPair(content, content)
	check(t, err)
	authorities := x509.NewCertPool()
	authorities.AppendCertsFromPEM(content)
	return path, &tls.Config{Certificates: []tls.Certificate{pair}, ClientCAs: authorities, ClientAuth: tls.RequireAndVerifyClientCert}
}

func TestTLSAndSASL(t *testing.T) {
	t.Parallel()
	pemFile, config := certificate(t)
	passwordFile := filepath.Join(t.TempDir(), "password")
	check(t, os.WriteFile(passwordFile, []byte("pit wall\n"), 0o600))
	for _, mechanism := range []string{"PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"} {
		t.Run(mechanism, func(t *testing.T) {
			t.Parallel()
			c := newCluster(t, 1, kfake.TLS(config), kfake.EnableSASL(), kfake.Superuser(mechanism, "car", "pit wall"))
			options, source := c.publishing(), excerpt{demo(t, sim.Lap), time.Millisecond}
			options.Connection = broker.Connection{Brokers: c.ListenAddrs(), CAFile: pemFile, CertFile: pemFile, SASL: mechanism, User: "car", PasswordFile: passwordFile}
			_, err := publish.Session(t.Context(), source, options)
			check(t, err)
			c.recorder(func(o *Options) { o.Connection = options.Connection }).waitForState(sim.Lap, rta.Closed)

			wrong := options
			wrong.Password = "guess"
			if _, err := publish.Session(t.Context(), source, wrong); err == nil || strings.Contains(err.Error(), "guess") {
				t.Errorf("with the wrong password: %v", err)
			}
			options.CAFile = ""
			n := c.recorder(func(o *Options) { o.Connection = options.Connection })
			until(t, "readiness blames the certificate", func() bool { return strings.Contains(n.readiness(), "certificate") })
		})
	}
}

func TestOptionErrorsNameTheSetting(t *testing.T) {
	t.Setenv(broker.PasswordVariable, "")
	c := newCluster(t, 1)
	for want, change := range map[string]func(*Options){
		"--topic":       func(o *Options) { o.Topics = nil },
		"--kafka":       func(o *Options) { o.Brokers = nil },
		"negative":      func(o *Options) { o.AbandonAfter = -1 },
		"session":       func(o *Options) { o.SessionTimeout = time.Millisecond },
		"ca_file":       func(o *Options) { o.CAFile = filepath.Join(t.TempDir(), "absent") },
		"key_file":      func(o *Options) { o.KeyFile = filepath.Join(t.TempDir(), "absent") },
		"a password":    func(o *Options) { o.SASL, o.User = "plain", "car" },
		"scram-sha-512": func(o *Options) { o.SASL, o.User, o.Password = "gssapi", "car", "x" },
	} {
		if _, err := NewRecorder(c.node(store.Options{}, change).options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := dependency.Open("ftp://127.0.0.1/", ""); err == nil {
		t.Error("took an FTP address")
	}
}
