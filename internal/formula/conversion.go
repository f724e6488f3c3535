package formula

// ParseConversion reads an RTA formula conversion that is one expression of one variable, the
// raw value. As in ATLAS's function language, log is to base 10 and -x^2 is (-x)^2.
func ParseConversion(source string) (*Program, error) {
	f, err := (&reader{conversion: true}).parse(source)
	if err != nil {
		return nil, err
	}
	variable := ""
	for t := range f.Root.All() {
		switch {
		case t.Op == Text || t.Temporal():
			return nil, f.Errorf(t, "a conversion makes one number of another")
		case t.Op == Channel && variable != "" && t.Name != variable:
			return nil, f.Errorf(t, "%s is a second variable, beside %s", t.Name, variable)
		case t.Op == Channel:
			variable = t.Name
		}
	}
	if variable == "" {
		return nil, f.Errorf(f.Root, "there is no variable")
	}
	return Compile(f.Root, func(*Term) (Operand, error) { return Operand{}, nil })
}
