package server

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"unicode"

	"github.com/xvizd/xvizd/internal/memory"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/access"
	"github.com/xvizd/xvizd/server/internal/configfile"
	"github.com/xvizd/xvizd/server/internal/protocol/options"
	"github.com/xvizd/xvizd/server/internal/protocol/session"
	"github.com/xvizd/xvizd/server/limits"
	"github.com/xvizd/xvizd/xviz"
)

// largestLimit leaves room to count with a limit that was set to the largest
// number, to mean none. It is an exbibyte, or 36 years.
const largestLimit = 1 << 60

// settings is the part of a Config that is checked and put in another form before use.
type settings struct {
	limits   limits.Limits
	profiles map[string]map[string]any
	// defaults is the default profile.
	defaults backend.Options
	format   xviz.Format
	origins  access.Origins
	tokens   access.Tokens
	// prefix is empty, or starts with a slash and does not end with one.
	prefix string
}

func fault(key, format string, values ...any) error {
	return &configfile.Error{Key: key, Err: fmt.Errorf(format, values...)}
}

func (c *Config) settings() (*settings, error) {
	s := &settings{}
	for _, step := range []func(*Config) error{s.setLimits, s.setProfiles, s.setSessions, s.setNetwork, s.setTokens, checkInputs, checkMQTT, checkFoxglove, s.checkAlarms} {
		if err := step(c); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *settings) setLimits(c *Config) error {
	s.limits = c.Limits
	defaults := reflect.ValueOf(limits.Default())
	for field, value := range reflect.ValueOf(&s.limits).Elem().Fields() {
		if value.IsZero() {
			value.Set(defaults.FieldByIndex(field.Index))
		} else if value.CanInt() && value.Int() < 0 || value.CanFloat() && !(value.Float() > 0) {
			return fault("limits."+field.Tag.Get("yaml"), "want more than 0, got %v", value)
		} else if value.CanInt() {
			value.SetInt(min(value.Int(), largestLimit))
		}
	}
	s.limits.MemoryBytes = cmp.Or(s.limits.MemoryBytes, memory.DefaultLimit())
	s.limits.CacheBytes = min(s.limits.CacheBytes, memory.PlanFor(s.limits.MemoryBytes).Cache)
	return nil
}

func (s *settings) setProfiles(c *Config) error {
	s.profiles = map[string]map[string]any{}
	base := backend.DefaultOptions()
	for _, name := range append([]string{session.DefaultProfile}, slices.Sorted(maps.Keys(c.Profiles))...) {
		s.profiles[name] = plainMaps(c.Profiles[name])
		applied, err := options.Apply(base, s.profiles[name], s.limits)
		if bad, ok := errors.AsType[*options.Error](err); ok {
			return fault("profiles."+name+"."+bad.Key, "%w", bad.Err)
		}
		if name == session.DefaultProfile {
			base, s.defaults = applied, applied
		}
	}
	return nil
}

// plainMaps copies a profile. YAML gives inner maps the outer one's type, which options does not know.
func plainMaps(profile Profile) map[string]any {
	plain := maps.Clone(profile)
	for key, value := range plain {
		if inner, ok := value.(Profile); ok {
			plain[key] = plainMaps(inner)
		}
	}
	return plain
}

func (s *settings) setSessions(c *Config) (err error) {
	if c.Delay < 0 {
		return fault("delay", "want 0 or more, got %v", c.Delay)
	}
	if c.Format != "" {
		if s.format, err = xviz.ParseFormat(c.Format); err != nil {
			return fault("format", "%w", err)
		}
	}
	return nil
}

func (s *settings) setNetwork(c *Config) error {
	if c.Port < 0 || c.Port > 65535 {
		return fault("port", "want 0 to 65535, got %d", c.Port)
	}
	if (c.TLS.Cert == "") != (c.TLS.Key == "") {
		return fault("tls", "want both a certificate and a key")
	}
	if prefix := strings.Trim(c.PathPrefix, "/"); strings.ContainsAny(prefix, "?#%\\ ") {
		return fault("path_prefix", "want a plain path such as /xviz, got %q", c.PathPrefix)
	} else if prefix != "" {
		s.prefix = "/" + prefix
	}
	s.origins.Public = !access.IsLoopback(c.host())
	for _, host := range c.AllowHosts {
		s.origins.Hosts = append(s.origins.Hosts, strings.ToLower(host))
	}
	for i, text := range c.AllowOrigins {
		origin, err := access.ParseOrigin(text)
		if err != nil {
			return fault(fmt.Sprintf("allow_origins[%d]", i), "%w", err)
		}
		s.origins.Allowed = append(s.origins.Allowed, origin)
	}
	return nil
}

// checkInputs finds the mistakes in the inputs' sections that no flag can correct,
// while their lines are still known.
func checkInputs(c *Config) error {
	negative := map[string]bool{
		"recording.abandon_after": c.Recording.AbandonAfter < 0,
		"recording.max_age":       c.Recording.MaxAge < 0,
		"recording.max_bytes":     c.Recording.MaxBytes < 0,
		"static.live_window":      c.Static.LiveWindow < 0,
		"kafka.session_timeout":   c.Kafka.SessionTimeout < 0,
		"kafka.abandon_after":     c.Kafka.AbandonAfter < 0,
		"kafka.waiting_bytes":     c.Kafka.WaitingBytes < 0,
	}
	for _, key := range slices.Sorted(maps.Keys(negative)) {
		if negative[key] {
			return fault(key, "want 0 or more")
		}
	}
	for i, service := range c.RTA {
		if err := service.validate(); err != nil {
			return fault(fmt.Sprintf("rta[%d]", i), "%w", err)
		}
	}
	return c.Import.validate()
}

func (c *Config) host() string {
	if c.Host == "" {
		return "127.0.0.1"
	}
	return strings.Trim(c.Host, "[]")
}

func (s *settings) setTokens(c *Config) error {
	for i, token := range c.Tokens {
		secret, err := token.secret()
		if err != nil {
			return fault(fmt.Sprintf("tokens[%d]", i), "%w", err)
		}
		rights := access.Rights{Read: token.Read, Ingest: token.Ingest}
		if token.Read == nil && token.Ingest == nil {
			rights = access.Rights{Read: []string{"*"}, Ingest: []string{"*"}}
		}
		s.tokens.Add(secret, rights)
	}
	return nil
}

func (t Token) secret() (string, error) {
	secret, source := t.Secret, "the secret"
	switch {
	case len(slices.DeleteFunc([]string{t.Secret, t.File, t.Env}, func(s string) bool { return s == "" })) != 1:
		return "", errors.New("want exactly one of secret, file and env, and not empty")
	case t.Env != "":
		secret, source = os.Getenv(t.Env), "the environment variable "+t.Env
	case t.File != "":
		text, err := configfile.ReadText(t.File)
		if err != nil {
			return "", err
		}
		secret, source = string(text), "the file "+t.File
	}
	switch secret = strings.TrimSpace(secret); {
	case secret == "":
		return "", fmt.Errorf("%s is empty", source)
	case strings.ContainsFunc(secret, unicode.IsControl):
		return "", fmt.Errorf("%s must be one line of text", source)
	}
	return secret, nil
}
