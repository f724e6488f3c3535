package message

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	// idlToken matches comments and preprocessor lines, which are dropped, and then each kind of token.
	idlToken = regexp.MustCompile(`(?ms)(//[^\n]*|/\*.*?\*/|^\s*#[^\n]*|^={3,}[^\n]*|^IDL:[^\n]*)|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|(?:::)?\w+(?:::\w+)*|\S`)

	idlPrimitives = map[string]Kind{
		"boolean": Bool, "octet": Uint8, "char": Uint8, "wchar": Uint16, "short": Int16, "long": Int32, "long long": Int64,
		"unsigned short": Uint16, "unsigned long": Uint32, "unsigned long long": Uint64, "float": Float32, "double": Float64,
	}
)

// idlParser reads OMG IDL. A type may be used before it is declared, as ROS 2 puts the main one first.
type idlParser struct {
	tokens    []string
	err       error
	depth     int
	types     map[string]*shape
	constants map[string]int
	// uses are filled in when all is read.
	uses []idlUse
	// bases holds the structs that inherit.
	bases map[*shape]*shape
}

type idlUse struct {
	into        *shape
	scope, name string
}

func parseIDL(name, text string) (*shape, error) {
	p := &idlParser{types: map[string]*shape{}, constants: map[string]int{"TRUE": 1, "FALSE": 0}, bases: map[*shape]*shape{}}
	for _, match := range idlToken.FindAllStringSubmatch(text, -1) {
		if match[1] == "" {
			p.tokens = append(p.tokens, match[0])
		}
	}
	for p.err == nil && len(p.tokens) > 0 {
		p.definition("")
	}
	name = strings.NewReplacer("/", "::", ".", "::").Replace(name)
	root := p.use("", name)
	if pkg, short, _ := strings.Cut(name, "::"); p.types[name] == nil && p.types[pkg+"::msg::"+short] != nil {
		p.uses[len(p.uses)-1].name = pkg + "::msg::" + short
	}
	if p.resolve(); p.err == nil && root.kind != Struct {
		p.fail("%s is no struct", name)
	}
	return root, p.err
}

func (p *idlParser) fail(format string, args ...any) {
	if p.tokens = nil; p.err == nil {
		p.err = fmt.Errorf(format, args...)
	}
}

func (p *idlParser) next() (token string) {
	if len(p.tokens) == 0 {
		p.fail("it ends too soon")
		return ""
	}
	token, p.tokens = p.tokens[0], p.tokens[1:]
	return token
}

func (p *idlParser) accept(token string) bool {
	found := len(p.tokens) > 0 && p.tokens[0] == token
	if found {
		p.tokens = p.tokens[1:]
	}
	return found
}

func (p *idlParser) expect(token string) {
	if got := p.next(); got != token {
		p.fail("it has %.30q where %q belongs", got, token)
	}
}

// until returns the tokens before an end that is outside parentheses, and passes that.
func (p *idlParser) until(end string) (tokens []string) {
	for open := 0; p.err == nil && (open > 0 || !p.accept(end)); {
		token := p.next()
		open += map[string]int{"(": 1, ")": -1}[token]
		tokens = append(tokens, token)
	}
	return tokens
}

// within calls read until a closing brace.
func (p *idlParser) within(read func()) {
	if p.depth++; p.depth > deepest {
		p.fail("%w", errTooDeep)
	}
	for p.expect("{"); p.err == nil && !p.accept("}"); {
		read()
	}
	p.depth--
}

// annotations returns each one's arguments.
func (p *idlParser) annotations() map[string][]string {
	found := map[string][]string{}
	for p.accept("@") {
		name := strings.ToLower(p.next())
		if found[name] = nil; p.accept("(") {
			found[name] = p.until(")")
		}
	}
	return found
}

func scoped[T any](declared map[string]T, scope, name string) (T, bool) {
	for {
		found, ok := declared[scope+strings.TrimPrefix(name, "::")]
		if ok || scope == "" {
			return found, ok
		}
		scope = strings.TrimSuffix(scope, "::")
		scope = scope[:strings.LastIndex(scope, ":")+1]
	}
}

// number evaluates a literal or a constant, or sums and products of them without parentheses.
func (p *idlParser) number(scope string, tokens []string) (sum int, ok bool) {
	term := 1
	for i, token := range tokens {
		literal, err := strconv.ParseInt(token, 0, 64)
		constant, declared := scoped(p.constants, scope, token)
		switch {
		case token == "*":
		case token == "+" || token == "-":
			if i > 0 {
				sum += term
			}
			term = map[string]int{"+": 1, "-": -1}[token]
		case err == nil:
			term *= int(literal)
		case declared:
			term *= constant
		default:
			return 0, false
		}
	}
	return sum + term, len(tokens) > 0
}

func (p *idlParser) needNumber(scope string, tokens []string) int {
	n, ok := p.number(scope, tokens)
	if !ok {
		p.fail("%.40q is no whole number", strings.Join(tokens, " "))
	}
	return n
}

func (p *idlParser) definition(scope string) {
	notes := p.annotations()
	switch keyword := p.next(); keyword {
	case ";":
	case "module":
		inner := scope + p.next() + "::"
		p.within(func() { p.definition(inner) })
	case "struct", "union":
		name := scope + p.next()
		if !p.accept(";") {
			p.types[name] = p.aggregate(scope, keyword == "union", notes)
		}
	case "enum":
		p.enum(scope)
	case "typedef":
		for _, f := range p.declarators(scope) {
			p.types[scope+f.name] = f.shape
		}
	case "const":
		if tokens := p.until(";"); slices.Index(tokens, "=") > 0 {
			sign := slices.Index(tokens, "=")
			if n, ok := p.number(scope, tokens[sign+1:]); ok {
				p.constants[scope+tokens[sign-1]] = n
			}
		}
	default:
		p.fail("%.30q is not supported", keyword)
	}
}

func (p *idlParser) enum(scope string) {
	s, name, value := &shape{kind: Enum, names: map[int][]byte{}}, scope+p.next(), 0
	p.within(func() {
		if given := p.annotations()["value"]; given != nil {
			value = p.needNumber(scope, given)
		}
		member := p.next()
		s.names[value], p.constants[scope+member], p.constants[name+"::"+member] = []byte(member), value, value
		value++
		p.accept(",")
	})
	p.types[name] = s
}

func (p *idlParser) aggregate(scope string, isUnion bool, notes map[string][]string) *shape {
	s := &shape{kind: Struct, isUnion: isUnion, extensibility: strings.ToLower(strings.Join(notes["extensibility"], ""))}
	for _, name := range []string{"final", "appendable", "mutable"} {
		if _, noted := notes[name]; noted {
			s.extensibility = name
		}
	}
	if isUnion {
		p.expect("switch")
		p.expect("(")
		p.annotations()
		s.fields = []field{{name: "discriminator", shape: p.typeSpec(scope)}}
		p.expect(")")
	} else if p.accept(":") {
		p.bases[s] = p.use(scope, p.next())
	}
	p.within(func() {
		var cases []int
		for isUnion && len(p.tokens) > 0 && (p.tokens[0] == "case" || p.tokens[0] == "default") {
			if label := p.until(":"); len(label) > 1 {
				cases = append(cases, p.needNumber(scope, label[1:]))
			}
		}
		notes := p.annotations()
		for _, f := range p.declarators(scope) {
			if given := notes["id"]; given != nil {
				f.id = uint32(p.needNumber(scope, given))
			} else if n := len(s.fields); n > 0 {
				f.id = s.fields[n-1].id + 1
			}
			_, f.optional = notes["optional"]
			f.cases = cases
			s.fields = append(s.fields, f)
		}
	})
	return s
}

// declarators reads a type and the names, each with any dimensions, that have it.
func (p *idlParser) declarators(scope string) (fields []field) {
	of := p.typeSpec(scope)
	for more := true; more && p.err == nil; more = p.accept(",") {
		f := field{name: p.next(), shape: of}
		for inner := &f.shape; p.accept("["); inner = &(*inner).item {
			*inner = &shape{kind: List, item: of, length: max(p.needNumber(scope, p.until("]")), 0)}
		}
		fields = append(fields, f)
	}
	p.expect(";")
	return fields
}

func (p *idlParser) typeSpec(scope string) *shape {
	name := p.next()
	if name == "unsigned" {
		name += " " + p.next()
	}
	if strings.HasSuffix(name, "long") && p.accept("long") {
		name += " long"
	}
	switch {
	case name == "long" && p.accept("double"), name == "map", name == "fixed":
		p.fail("long double, fixed and map are not supported")
	case name == "sequence":
		if p.depth++; p.depth > deepest {
			p.fail("%w", errTooDeep)
		}
		p.expect("<")
		s := &shape{kind: List, item: p.typeSpec(scope), length: sequence}
		p.until(">")
		p.depth--
		return s
	case name == "string" || name == "wstring":
		if p.accept("<") {
			p.until(">")
		}
	}
	if kind := max(idlPrimitives[name], msgPrimitives[name]); kind != Missing {
		return &shape{kind: kind}
	}
	return p.use(scope, name)
}

func (p *idlParser) use(scope, name string) *shape {
	p.uses = append(p.uses, idlUse{&shape{}, scope, name})
	return p.uses[len(p.uses)-1].into
}

// resolve fills in the uses. A typedef or a base may wait for another, so it takes several rounds.
func (p *idlParser) resolve() {
	for round := 0; p.err == nil && len(p.uses)+len(p.bases) > 0; round++ {
		for s, base := range p.bases {
			if base.kind != Missing && len(base.fields)+len(s.fields) < 1<<16 {
				for i := range s.fields {
					s.fields[i].id = max(s.fields[i].id, uint32(len(base.fields)+i))
				}
				s.fields = slices.Concat(base.fields, s.fields)
				delete(p.bases, s)
			}
		}
		p.uses = slices.DeleteFunc(p.uses, func(u idlUse) bool {
			found, declared := scoped(p.types, u.scope, u.name)
			if standard := standardShapes(TypeName(u.name)); !declared && len(standard) > 0 {
				found = standard[0]
			} else if !declared {
				p.fail("it lacks the type %.80s", u.name)
				return false
			}
			if p.bases[found] == nil {
				*u.into = *found
			}
			return u.into.kind != Missing
		})
		if round > deepest {
			p.fail("a type is defined by itself")
		}
	}
}
