package rta

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/xvizd/xvizd/internal/formula"
)

const unpublishedLanguage = "a language whose grammar is not published"

// converter is a checked Conversion.
type converter struct {
	unit, format string
	warning      string
	// Both are nil for the identity and for text.
	convert     func(float64) float64
	program     *formula.Program
	linear      bool
	text        map[float64]string
	defaultText string
}

func newConverter(app *App, name string) (converter, error) {
	if name == "" {
		return converter{linear: true}, nil
	}
	i := slices.IndexFunc(app.Conversions, func(c Conversion) bool { return c.Name == name })
	if i < 0 {
		return converter{}, fmt.Errorf("conversion %q is not in the configuration", name)
	}
	from := &app.Conversions[i]
	c := converter{unit: from.Unit, format: from.Format}
	var err error
	switch {
	case from.Formula != nil:
		if c.program, err = formula.ParseConversion(from.Formula.Code); err != nil {
			err = fmt.Errorf("it is a formula, in %s, and only one expression of one variable can be computed: %w", unpublishedLanguage, err)
		}
	case from.Rational != nil:
		err = c.setRational(from.Rational.Coefficients)
	case from.Table != nil:
		err = c.setTable(from.Table)
	case from.Text != nil:
		err = c.setText(from.Text)
	default:
		c.linear = true
	}
	if err != nil {
		return converter{}, fmt.Errorf("conversion %q: %w", name, err)
	}
	return c, nil
}

// apply converts raw values in place. A missing one stays so.
func (c *converter) apply(values []float64) {
	switch {
	case c.program != nil:
		c.program.NewMachine().Run(values, [][]float64{slices.Clone(values)})
	case c.convert != nil:
		for i, v := range values {
			if !math.IsNaN(v) {
				values[i] = c.convert(v)
			}
		}
	}
}

func (c *converter) setRational(coefficients []float64) error {
	if len(coefficients) != 6 {
		return fmt.Errorf("it has %d coefficients, not 6", len(coefficients))
	}
	k := [6]float64(coefficients)
	// RTA's documents call the second form 1:1, though their formula makes it x/x.
	if k == [6]float64{0, 1, 0, 0, 0, 1} || k == [6]float64{0, 1, 0, 0, 1, 0} {
		c.linear = true
		return nil
	}
	switch [3]float64(k[3:]) {
	case [3]float64{0, 0, 0}:
		return errors.New("its denominator is zero")
	case [3]float64{0, 1, 0}:
		c.warning = "its rational conversion divides by the raw value; if the denominator 0,1,0 was meant as 1, write it 0,0,1"
	}
	c.linear = k[0] == 0 && k[1] != 0 && k[3] == 0 && k[4] == 0
	c.convert = func(x float64) float64 {
		return ((k[0]*x+k[1])*x + k[2]) / ((k[3]*x+k[4])*x + k[5])
	}
	return nil
}

// setTable clamps at both ends, and holds the lower entry unless interpolating.
func (c *converter) setTable(table *TableConversion) error {
	raw, calibrated := table.Raw, table.Calibrated
	if len(raw) == 0 || len(raw) != len(calibrated) {
		return fmt.Errorf("its table has %d raw and %d calibrated values", len(raw), len(calibrated))
	}
	if !slices.IsSorted(raw) {
		return errors.New("its table's raw values do not ascend")
	}
	c.convert = func(x float64) float64 {
		i, exact := slices.BinarySearch(raw, x)
		switch {
		case exact || i == 0:
			return calibrated[i]
		case i == len(raw) || !table.Interpolated:
			return calibrated[i-1]
		}
		return calibrated[i-1] + (calibrated[i]-calibrated[i-1])*(x-raw[i-1])/(raw[i]-raw[i-1])
	}
	return nil
}

func (c *converter) setText(text *TextConversion) error {
	if len(text.Keys) != len(text.Values) {
		return fmt.Errorf("it has %d keys and %d texts", len(text.Keys), len(text.Values))
	}
	c.text, c.defaultText = make(map[float64]string, len(text.Keys)), text.Default
	for i, key := range slices.Backward(text.Keys) {
		c.text[key] = text.Values[i]
	}
	return nil
}

// display formats a converted value, or a text conversion's key, for people.
func (c *converter) display(value float64) string {
	if c.text == nil {
		return printf(c.format, value, "", false)
	}
	text, found := c.text[value]
	if !found {
		text = c.defaultText
	}
	return printf(c.format, value, text, true)
}
