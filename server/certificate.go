package server

import (
	"crypto/tls"
	"os"
	"sync"
	"time"
)

// certificate is a TLS key pair that is read again when its file changes, so that
// a renewal needs no restart, which stock viewers would not survive.
type certificate struct {
	files TLSConfig

	mu       sync.Mutex
	pair     *tls.Certificate
	modified time.Time
}

// loadCertificate returns nil if TLS is not configured.
func loadCertificate(files TLSConfig) (*certificate, error) {
	if files.Cert == "" {
		return nil, nil
	}
	c := &certificate{files: files}
	if err := c.refresh(); err != nil {
		return nil, fault("tls", "%w", err)
	}
	return c, nil
}

func (c *certificate) refresh() error {
	info, err := os.Stat(c.files.Cert)
	if err != nil || c.pair != nil && info.ModTime().Equal(c.modified) {
		return err
	}
	pair, err := tls.LoadX509KeyPair(c.files.Cert, c.files.Key)
	if err == nil {
		c.pair, c.modified = &pair, info.ModTime()
	}
	return err
}

func (c *certificate) get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	_ = c.refresh() // Half-way through a renewal, the old pair serves.
	return c.pair, nil
}
