package mqtt

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/server/internal/inputs/ingest/lines"
)

// Rule says what becomes of the topics that match it. The server's MQTTTopic explains its fields.
type Rule struct {
	Topic, Log, Channel, TimeUnit string
	Ignore                        bool
}

// Topics maps topics to logs and channels. Its zero value has no rules.
type Topics struct{ rules []rule }

type rule struct {
	Rule
	pattern  *regexp.Regexp
	timeUnit lines.TimeUnit
}

var (
	// namedLevel is {NAME}, or {NAME...} for the rest of a topic.
	namedLevel  = regexp.MustCompile(`^\{(\w+)(\.\.\.)?\}$`)
	placeholder = regexp.MustCompile(`\{[^{}]*\}`)
)

// Add puts a rule after the others.
func (t *Topics) Add(given Rule) (err error) {
	r := rule{Rule: given}
	if r.timeUnit, err = lines.ParseTimeUnit(r.TimeUnit); err != nil {
		return fmt.Errorf("time_unit: %w", err)
	}
	if r.pattern, err = compile(r.Topic); err != nil {
		return err
	}
	for _, name := range placeholder.FindAllString(r.Log+" "+r.Channel, -1) {
		if r.pattern.SubexpIndex(strings.Trim(name, "{.}")) < 0 {
			return fmt.Errorf("the topic %q has no level %s", r.Topic, name)
		}
	}
	t.rules = append(t.rules, r)
	return nil
}

// compile returns an expression for a topic with a slash before it.
func compile(topic string) (*regexp.Regexp, error) {
	if topic == "" {
		return nil, fmt.Errorf("want a topic such as %q", "plant/{cell}/{rest...}")
	}
	if err := checkFilter(topic); err != nil {
		return nil, err
	}
	pattern, levels := "(?s)^", strings.Split(topic, "/")
	for i, level := range levels {
		switch named := namedLevel.FindStringSubmatch(level); {
		case level == "+":
			pattern += "/[^/]*"
		case level == "#":
			pattern += "(?:/.*)?"
		case named != nil && named[2] == "":
			pattern += "/(?P<" + named[1] + ">[^/]*)"
		case named != nil && i == len(levels)-1:
			pattern += "(?:/(?P<" + named[1] + ">.*))?"
		case strings.ContainsAny(level, "{}"):
			return nil, fmt.Errorf("in the topic %q, {NAME} and {NAME...} must each be a whole level, and {NAME...} the last", topic)
		default:
			pattern += "/" + regexp.QuoteMeta(level)
		}
	}
	return regexp.Compile(pattern + "$")
}

// place is where a topic's messages go.
type place struct {
	log, channel string
	timeUnit     lines.TimeUnit
	ignored      bool
}

// place follows the first rule that matches. What that leaves unsaid is the default:
// the first level is the log, and the others are the channel.
func (t Topics) place(topic string) place {
	var p place
	p.log, p.channel, _ = strings.Cut(withoutEmptyLevels(topic), "/")
	for _, r := range t.rules {
		levels := r.pattern.FindStringSubmatch("/" + topic)
		if levels == nil {
			continue
		}
		fill := func(template string) string {
			return withoutEmptyLevels(placeholder.ReplaceAllStringFunc(template, func(name string) string {
				return levels[r.pattern.SubexpIndex(strings.Trim(name, "{.}"))]
			}))
		}
		if r.Channel != "" {
			p.channel = fill(r.Channel)
		}
		return place{cmp.Or(fill(r.Log), p.log), p.channel, r.timeUnit, r.Ignore}
	}
	return p
}

func withoutEmptyLevels(path string) string {
	if !strings.Contains(path, "//") {
		return strings.Trim(path, "/")
	}
	return strings.Join(slices.DeleteFunc(strings.Split(path, "/"), func(level string) bool { return level == "" }), "/")
}
