package access

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"net/url"
	"strings"
)

// Tokens is the secrets that a server takes. With none, anyone may do anything.
type Tokens []token

type token struct {
	// digest has one length whatever the secret's, so comparing takes constant time.
	digest [sha256.Size]byte
	rights Rights
}

// Add grants rights to the holders of a secret.
func (t *Tokens) Add(secret string, rights Rights) {
	*t = append(*t, token{sha256.Sum256([]byte(secret)), rights})
}

// Admit returns the request limited to its token's rights, and with the token
// taken out so that nothing can log it. It reports false without a valid token.
func (t Tokens) Admit(r *http.Request) (*http.Request, bool) { return t.admit(r, r.URL.RawQuery, nil) }

// AdmitInflux is Admit for InfluxDB's clients, which send the token as "Token TOKEN", or as a password
// with any user's name. Other routes take no password, as a browser would keep one and send it unasked.
func (t Tokens) AdmitInflux(r *http.Request) (*http.Request, bool) {
	query, secrets := cutSecret(r.URL.RawQuery, "p=")
	if _, password, ok := r.BasicAuth(); ok {
		secrets = append(secrets, password)
	}
	if scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Token") {
		secret = strings.TrimSpace(secret)
		if secrets = append(secrets, secret); strings.Contains(secret, ":") {
			_, password, _ := strings.Cut(secret, ":")
			secrets = append(secrets, password)
		}
	}
	return t.admit(r, query, secrets)
}

func (t Tokens) admit(r *http.Request, query string, passwords []string) (*http.Request, bool) {
	query, secrets := cutSecret(query, "token=")
	if scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		secrets = append(secrets, strings.TrimSpace(secret))
	}
	rights, known := t.rightsOf(append(secrets, passwords...))
	ctx := r.Context()
	if len(t) > 0 {
		ctx = WithRights(ctx, rights)
	}
	r = r.Clone(ctx)
	r.Header.Del("Authorization")
	r.URL.RawQuery = query
	r.RequestURI = r.URL.RequestURI()
	return r, known || len(t) == 0
}

func (t Tokens) rightsOf(secrets []string) (rights Rights, known bool) {
	for _, secret := range secrets {
		digest := sha256.Sum256([]byte(secret))
		for _, token := range t {
			if subtle.ConstantTimeCompare(digest[:], token.digest[:]) == 1 {
				rights.Read = append(rights.Read, token.rights.Read...)
				rights.Ingest = append(rights.Ingest, token.rights.Ingest...)
				known = true
			}
		}
	}
	return rights, known
}

// cutSecret splits a raw query into the rest and the readings of its first value with a prefix.
// Stock loaders escape nothing, so a base64 token's plus may be just that.
func cutSecret(raw, prefix string) (rest string, secrets []string) {
	var kept []string
	for pair := range strings.SplitSeq(raw, "&") {
		value, isToken := strings.CutPrefix(pair, prefix)
		if !isToken {
			kept = append(kept, pair)
		} else if secrets == nil {
			secrets = []string{value}
			if unescaped, err := url.QueryUnescape(value); err == nil && unescaped != value {
				secrets = append(secrets, unescaped)
			}
		}
	}
	return strings.Join(kept, "&"), secrets
}
