package server

import (
	"path/filepath"
	"strings"

	"github.com/xvizd/xvizd/internal/can"
	"github.com/xvizd/xvizd/server/internal/configfile"
)

// Load sets the keys that a YAML file has, and leaves the others. Paths in the
// file are relative to its folder. An error names the line and the key at fault.
func (c *Config) Load(path string) error {
	file, err := configfile.Read(path)
	if err != nil {
		return err
	}
	if err := file.Decode(c); err != nil {
		return err
	}
	resolve := func(key string, name *string) {
		if file.Has(key) && *name != "" && !filepath.IsAbs(*name) && !strings.Contains(*name, "://") {
			*name = filepath.Join(filepath.Dir(path), *name)
		}
	}
	resolve("data", &c.Data)
	resolve("tls.cert", &c.TLS.Cert)
	resolve("tls.key", &c.TLS.Key)
	resolve("kafka.dependencies", &c.Kafka.Dependencies)
	resolve("kafka.ca_file", &c.Kafka.CAFile)
	resolve("kafka.cert_file", &c.Kafka.CertFile)
	resolve("kafka.key_file", &c.Kafka.KeyFile)
	resolve("kafka.password_file", &c.Kafka.PasswordFile)
	for i := range c.Directories {
		resolve("directories", &c.Directories[i])
	}
	for i := range c.Tokens {
		resolve("tokens", &c.Tokens[i].File)
	}
	for i := range c.MQTT {
		for _, name := range []*string{&c.MQTT[i].PasswordFile, &c.MQTT[i].CAFile, &c.MQTT[i].CertFile, &c.MQTT[i].KeyFile} {
			resolve("mqtt", name)
		}
	}
	resolveDBC := func(key string, given []string) {
		for i := range given {
			bus, name := can.SplitBus(given[i])
			resolve(key, &name)
			given[i] = strings.TrimPrefix(bus+"="+name, "=")
		}
	}
	resolveDBC("dbc", c.DBC)
	for _, rule := range c.Import {
		if rule.DBC != nil {
			resolveDBC("import", *rule.DBC)
		}
	}
	_, err = c.settings()
	return file.Locate(err)
}
