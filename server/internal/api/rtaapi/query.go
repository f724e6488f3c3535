package rtaapi

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/xvizd/xvizd/rta"
)

type (
	// criteria is a parsed query.
	criteria func(*rta.Session) bool
	// condition is a test of one property.
	condition func(scalar) bool
)

var errTooDeep = errors.New("it is nested deeper than limits.request_depth")

// parseQuery reads the API's query language. An empty query matches everything.
func parseQuery(query string, maxDepth int) (criteria, error) {
	var document any = map[string]any{}
	if strings.TrimSpace(query) != "" {
		if err := json.Unmarshal([]byte(query), &document); err != nil {
			return nil, fmt.Errorf("query: %w", err)
		}
	}
	matches, err := parseCriteria(document, maxDepth)
	if err != nil {
		return nil, fmt.Errorf("query: %w", err)
	}
	return matches, nil
}

func parseCriteria(document any, depth int) (criteria, error) {
	object, ok := document.(map[string]any)
	if !ok {
		return nil, errors.New("criteria must be an object")
	}
	if depth <= 0 {
		return nil, errTooDeep
	}
	var members []criteria
	for _, key := range slices.Sorted(maps.Keys(object)) {
		member, err := parseMember(key, object[key], depth-1)
		if err != nil {
			return nil, fmt.Errorf("%.80s: %w", key, err)
		}
		members = append(members, member)
	}
	return allOf(members), nil
}

func parseMember(key string, value any, depth int) (criteria, error) {
	switch key {
	case "$and":
		list, err := parseList(value, depth)
		return allOf(list), err
	case "$or":
		list, err := parseList(value, depth)
		return anyOf(list), err
	case "$nor":
		list, err := parseList(value, depth)
		return not(anyOf(list)), err
	case "$not":
		inner, err := parseCriteria(value, depth)
		return not(inner), err
	}
	if strings.HasPrefix(key, "$") {
		return nil, errors.New("only $and, $or, $nor and $not can stand in place of a property")
	}
	holds, err := parseCondition(value, depth)
	return func(s *rta.Session) bool { return holds(property(s, key)) }, err
}

func parseList(value any, depth int) ([]criteria, error) {
	documents, ok := value.([]any)
	if !ok {
		return nil, errors.New("it needs an array of criteria")
	}
	list := make([]criteria, len(documents))
	for i, document := range documents {
		var err error
		if list[i], err = parseCriteria(document, depth); err != nil {
			return nil, err
		}
	}
	return list, nil
}

func allOf(list []criteria) criteria {
	return func(s *rta.Session) bool { return !slices.ContainsFunc(list, func(c criteria) bool { return !c(s) }) }
}

func anyOf(list []criteria) criteria {
	return func(s *rta.Session) bool { return slices.ContainsFunc(list, func(c criteria) bool { return c(s) }) }
}

func not[T any](test func(T) bool) func(T) bool {
	return func(value T) bool { return !test(value) }
}

func parseCondition(value any, depth int) (condition, error) {
	object, ok := value.(map[string]any)
	switch {
	case !ok:
		return parseOperator("$eq", value, depth)
	case len(object) != 1:
		return nil, fmt.Errorf("a condition holds exactly one operator, not %d: join several with $and", len(object))
	case depth <= 0:
		return nil, errTooDeep
	}
	operator := slices.Collect(maps.Keys(object))[0]
	holds, err := parseOperator(operator, object[operator], depth-1)
	if err != nil {
		return nil, fmt.Errorf("%.80s: %w", operator, err)
	}
	return holds, nil
}

var (
	orderOperators = map[string][]int{"$gt": {1}, "$gte": {0, 1}, "$lt": {-1}, "$lte": {-1, 0}}
	textOperators  = map[string]func(s, part string) bool{
		"$startsWith": strings.HasPrefix, "$endsWith": strings.HasSuffix, "$contains": strings.Contains,
	}
)

func parseOperator(operator string, operand any, depth int) (condition, error) {
	if orders, ok := orderOperators[operator]; ok {
		bound, err := parseScalar(operand)
		return func(v scalar) bool {
			return v.kind == bound.kind && v.kind != null && slices.Contains(orders, v.compare(bound))
		}, err
	}
	if has, ok := textOperators[operator]; ok {
		part, ok := operand.(string)
		if !ok {
			return nil, errors.New("it needs a string")
		}
		return func(v scalar) bool { return (v.kind == text || v.kind == date) && has(v.text, part) }, nil
	}
	var holds condition
	var err error
	switch operator {
	case "$eq", "$neq":
		holds, err = parseSet([]any{operand})
	case "$in", "$nin":
		holds, err = parseSet(operand)
	case "$not":
		holds, err = parseCondition(operand, depth)
	default:
		err = errors.New("no such operator (there are $eq, $neq, $gt, $gte, $lt, $lte, $startsWith, $endsWith, $contains, $in, $nin and $not)")
	}
	if operator == "$eq" || operator == "$in" {
		return holds, err
	}
	return not(holds), err
}

func parseSet(operand any) (condition, error) {
	values, ok := operand.([]any)
	if !ok {
		return nil, errors.New("it needs an array")
	}
	set := make([]scalar, len(values))
	for i, value := range values {
		var err error
		if set[i], err = parseScalar(value); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(set, scalar.compare)
	return func(v scalar) bool {
		_, found := slices.BinarySearchFunc(set, v, scalar.compare)
		return found
	}, nil
}

func parseScalar(value any) (scalar, error) {
	parsed := scalarOf(value)
	if parsed.kind == null && value != nil {
		return scalar{}, errors.New("it needs a string, number, boolean or null")
	}
	return parsed, nil
}
