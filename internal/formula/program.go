package formula

import "slices"

// stride is how many samples go through a program at once, so that its columns stay in the processor's cache.
const stride = 512

// Program computes the pointwise part of a formula. It is read-only.
type Program struct {
	steps  []step
	result operand
	// columns holds the value that each scratch column starts with, which for a constant it keeps.
	columns []float64
}

type step struct {
	run  kernel
	args []operand
	out  int
}

// operand is an input's index, or the complement of a scratch column's.
type operand int

// Operand is what a channel or a temporal term stands for: an input of the program, or a constant.
type Operand struct {
	Input    int
	Constant bool
	Value    float64
}

// Compile prepares a term, and asks bind about each channel or temporal term that it reaches.
func Compile(root *Term, bind func(*Term) (Operand, error)) (*Program, error) {
	c := compiler{Program: &Program{}, bind: bind}
	result, err := c.compile(root)
	c.result = result
	return c.Program, err
}

type compiler struct {
	*Program
	bind func(*Term) (Operand, error)
	// free holds the scratch columns whose values have been used.
	free []int
}

func (c *compiler) column(value float64) int {
	c.columns = append(c.columns, value)
	return len(c.columns) - 1
}

func (c *compiler) compile(t *Term) (operand, error) {
	if t.Constant() {
		return ^operand(c.column(t.Value)), nil
	}
	if t.Op == Channel || t.Temporal() {
		bound, err := c.bind(t)
		if bound.Constant {
			return ^operand(c.column(bound.Value)), err
		}
		return operand(bound.Input), err
	}
	s := step{run: operators[t.Op]}
	if s.run == nil {
		s.run = functions[t.Op].run
	}
	var spent []int
	for _, arg := range t.Args {
		steps := len(c.steps)
		o, err := c.compile(arg)
		if err != nil {
			return 0, err
		}
		if s.args = append(s.args, o); len(c.steps) > steps {
			spent = append(spent, int(^o))
		}
	}
	if last := len(c.free) - 1; last >= 0 {
		s.out, c.free = c.free[last], c.free[:last]
	} else {
		s.out = c.column(0)
	}
	c.steps, c.free = append(c.steps, s), append(c.free, spent...)
	return ^operand(s.out), nil
}

// Constant returns the value of a program that has no inputs.
func (p *Program) Constant() float64 {
	var out [1]float64
	p.NewMachine().Run(out[:], nil)
	return out[0]
}

// Machine runs a program. It is for one goroutine at a time.
type Machine struct {
	*Program
	// scratch holds the columns one after another, each of the width.
	scratch []float64
	width   int
	args    [][]float64
}

// NewMachine returns a machine, which takes memory only as it needs it.
func (p *Program) NewMachine() *Machine { return &Machine{Program: p} }

// Run fills out from inputs of its length, none of which shares its memory.
func (m *Machine) Run(out []float64, inputs [][]float64) {
	if m.width < min(len(out), stride) {
		m.width, m.scratch = min(max(len(out), 2*m.width), stride), nil
		for _, value := range m.columns {
			m.scratch = append(m.scratch, slices.Repeat([]float64{value}, m.width)...)
		}
	}
	for from := 0; from < len(out); from += stride {
		part := out[from:min(from+stride, len(out))]
		column := func(o operand) []float64 {
			if o >= 0 {
				return inputs[o][from:][:len(part)]
			}
			return m.scratch[int(^o)*m.width:][:len(part)]
		}
		if len(m.steps) == 0 {
			copy(part, column(m.result))
		}
		for i, s := range m.steps {
			m.args = m.args[:0]
			for _, arg := range s.args {
				m.args = append(m.args, column(arg))
			}
			if i == len(m.steps)-1 {
				s.run(part, m.args)
			} else {
				s.run(column(^operand(s.out)), m.args)
			}
		}
	}
}
