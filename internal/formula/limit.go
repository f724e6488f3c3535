package formula

// Limit is a comparison by order, such as oil > 140, seen as a value that passes a bound.
type Limit struct {
	Comparison, Value *Term
	// Upper says that the comparison holds for high values.
	Upper bool
}

// Limits returns the comparisons by order that a term joins with and and or.
func (t *Term) Limits() []Limit {
	switch t.Op {
	case opAnd, opOr:
		return append(t.Args[0].Limits(), t.Args[1].Limits()...)
	case ">", ">=", "<", "<=":
		if t.Args[0].Constant() {
			return []Limit{{t, t.Args[1], t.Op[0] == '<'}}
		}
		return []Limit{{t, t.Args[0], t.Op[0] == '>'}}
	}
	return nil
}
