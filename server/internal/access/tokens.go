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
func (t Tokens) Admit(r *http.Request) (*http.Request, bool) {
	query, secrets := cutTokens(r.URL.RawQuery)
	if scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		secrets = append(secrets, strings.TrimSpace(secret))
	}
	rights, known := t.rightsOf(secrets)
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

// cutTokens splits a raw query into the rest and the readings of its first token.
// Stock loaders escape nothing, so a base64 token's plus may be just that.
func cutTokens(raw string) (rest string, secrets []string) {
	var kept []string
	for pair := range strings.SplitSeq(raw, "&") {
		value, isToken := strings.CutPrefix(pair, "token=")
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
