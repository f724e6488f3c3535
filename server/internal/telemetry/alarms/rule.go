// Package alarms judges rules on a session's samples: as they arrive, with a [Service], or
// afterwards, with [Check]. Both use one judge, so they find the same spans.
package alarms

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/xvizd/xvizd/internal/formula"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/server/internal/configfile"
)

// The severities.
const (
	Info     = "info"
	Warning  = "warning"
	Critical = "critical"
)

const (
	// wholeSource is the value of Silent that stands for every channel together.
	wholeSource     = "*"
	shortestSilence = 100 * time.Millisecond
)

// Definition is a rule as it is configured.
type Definition struct {
	Name     string
	Logs     []string
	When     string
	Clear    string
	Silent   string
	For      time.Duration
	Severity string
	Webhook  string
}

type rule struct {
	Definition
	// when is the channel of a silence, and nil if that is the whole source's. clear may be nil.
	when, clear *formula.Formula
}

// Rules is every rule, with the derived channels that they may name. It is read-only.
type Rules struct {
	all     []*rule
	derived formula.Set
}

// NewRules checks what can be checked without a log. An error is a [*configfile.Error].
func NewRules(definitions []Definition, derived formula.Set) (Rules, error) {
	rules, taken := Rules{derived: derived}, map[string]bool{}
	for i, d := range definitions {
		r := &rule{Definition: d}
		key, err := r.parse()
		if err == nil && taken[d.Name] {
			key, err = ".name", fmt.Errorf("another rule is named %q", d.Name)
		}
		if err != nil {
			return Rules{}, &configfile.Error{Key: fmt.Sprintf("alarms[%d]%s", i, key), Err: err}
		}
		rules.all, taken[d.Name] = append(rules.all, r), true
	}
	return rules, nil
}

// parse returns a mistake with its key.
func (r *rule) parse() (key string, err error) {
	r.Severity = cmp.Or(r.Severity, Warning)
	hook, badHook := url.Parse(r.Webhook)
	switch {
	case strings.TrimSpace(r.Name) == "" || strings.ContainsFunc(r.Name, unicode.IsControl):
		return "", errors.New("want a name, of one line")
	case (r.When == "") == (r.Silent == ""):
		return "", errors.New("want either when, with a formula, or silent, with a channel")
	case !slices.Contains([]string{Info, Warning, Critical}, r.Severity):
		return ".severity", fmt.Errorf("want info, warning or critical, got %q", r.Severity)
	case r.For < 0:
		return ".for", fmt.Errorf("want 0 or more, got %v", r.For)
	case r.Webhook != "" && (badHook != nil || hook.Host == "" || hook.Scheme != "http" && hook.Scheme != "https"):
		return ".webhook", errors.New("want a URL that starts with http:// or https://")
	case r.Silent != "" && r.Clear != "":
		return ".clear", errors.New("a silence is cleared by the next sample, and takes no formula")
	case r.Silent != "" && r.For < shortestSilence:
		return "", fmt.Errorf("want for, the length of the silence, of at least %v", shortestSilence)
	case r.Silent == wholeSource:
		return "", nil
	case r.Silent != "":
		if r.when, err = formula.Parse(r.Silent); err != nil || r.when.Root.Op != formula.Channel {
			r.when, err = formula.Parse("ch(" + strconv.Quote(r.Silent) + ")")
		}
		return ".silent", err
	}
	if r.when, err = parseCondition(r.When); err != nil || r.Clear == "" {
		return ".when", err
	}
	r.clear, err = parseCondition(r.Clear)
	return ".clear", err
}

func parseCondition(source string) (*formula.Formula, error) {
	f, err := formula.Parse(source)
	if err == nil && !varies(f.Root, formula.Set{}, "") {
		err = f.Errorf(f.Root, "the formula names no channel")
	}
	return f, err
}

// varies reports whether a term in the formula of a derived channel, or of none, reaches a session's channel.
func varies(root *formula.Term, derived formula.Set, within string) bool {
	for t := range root.All() {
		if f := derived.Formulas[t.Name]; t.Op == formula.Channel && (f == nil || t.Name == within || varies(f.Root, derived, t.Name)) {
			return true
		}
	}
	return false
}

func (r *rule) covers(log string) bool {
	return len(r.Logs) == 0 || slices.ContainsFunc(r.Logs, func(glob string) bool { return backend.Match(glob, log) })
}

func (r Rules) cover(log string) bool {
	return slices.ContainsFunc(r.all, func(r *rule) bool { return r.covers(log) })
}
