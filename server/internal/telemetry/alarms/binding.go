package alarms

import (
	"errors"
	"slices"

	"github.com/xvizd/xvizd/internal/formula"
	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/server/internal/telemetry/derive"
)

// binding is a rule on one session's channels. Its numbers are the plan's outputs, of which the first is the condition.
type binding struct {
	// plan is nil for the silence of a whole source.
	plan *derive.Plan
	// clearing is 0 without a formula of its own.
	clearing int
	inputs   []input
	limits   []limit
	streams  []string
}

// input is a channel that the condition names.
type input struct {
	name   string
	output int
}

// limit is a comparison in the condition, whose value has a peak.
type limit struct {
	comparison, value int
	upper             bool
	// of names the value, if it is a channel.
	of string
}

// bind returns why a rule does not fit a session, if it does not.
func (r *rule) bind(scope derive.Scope) (binding, *formula.Error) {
	b := binding{streams: []string{}}
	if r.when == nil {
		return b, nil
	}
	formulas := []*formula.Formula{r.when}
	output := func(f *formula.Formula) int {
		formulas = append(formulas, f)
		return len(formulas) - 1
	}
	if r.clear != nil {
		b.clearing = output(r.clear)
	}
	for t := range r.when.Root.All() {
		if t.Op == formula.Channel && varies(t, scope.Derived, "") && !slices.ContainsFunc(b.inputs, func(in input) bool { return in.name == t.Name }) {
			b.inputs, b.streams = append(b.inputs, input{t.Name, output(r.when.Part(t))}), append(b.streams, scope.Stream(t.Name))
		}
	}
	for _, l := range r.when.Root.Limits() {
		if !varies(l.Value, scope.Derived, "") { // A derived constant stands on the left.
			l.Value, l.Upper = l.Comparison.Args[1], !l.Upper
		}
		if varies(l.Value, scope.Derived, "") {
			b.limits = append(b.limits, limit{output(r.when.Part(l.Comparison)), output(r.when.Part(l.Value)), l.Upper, l.Value.Name})
		}
	}
	var err error
	b.plan, err = scope.Plan(formulas...)
	mistake, _ := errors.AsType[*formula.Error](err)
	return b, mistake
}

// describe gives the inputs' values as JSON has them.
func (b *binding) describe(values []float64) map[string]any {
	described := make(map[string]any, len(values))
	for i, value := range values {
		in := b.inputs[i]
		if described[in.name] = nil; number.Finite(value) {
			described[in.name] = value
		} else if text := b.plan.Text(in.output, value); text != "" {
			described[in.name] = text
		}
	}
	return described
}

// Unjudged is a rule that is not judged on a log.
type Unjudged struct {
	Alarm   string `json:"alarm"`
	Problem string `json:"problem"`
	// Expected says that this need be no mistake: the rule is for all logs and this one lacks
	// its channels, or it is for other logs, which Elsewhere says.
	Expected  bool `json:"expected,omitempty"`
	Elsewhere bool `json:"elsewhere,omitempty"`
}

// mostSuggestions bounds the searches for a log's nearest channel, which are slow among very many.
const mostSuggestions = 20

// unjudged describes the nth rule that does not fit a session.
func (r *rule) unjudged(scope derive.Scope, mistake *formula.Error, n int) Unjudged {
	if n < mostSuggestions {
		mistake = scope.Suggest(mistake)
	}
	return Unjudged{Alarm: r.Name, Problem: mistake.Error(), Expected: mistake.Absent && len(r.Logs) == 0}
}
