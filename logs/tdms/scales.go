package tdms

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/xvizd/xvizd/internal/number"
	"github.com/xvizd/xvizd/logs/internal/channels"
)

// rawInput is the input of a channel that has no DAQmx scalers.
const rawInput = 0xFFFFFFFF

// DAQmx's codes.
const (
	currentExcitation = 10134
	voltageExcitation = 10322

	fullBridge1, fullBridge2, fullBridge3 = 10183, 10184, 10185
	halfBridge1, halfBridge2              = 10188, 10189
	quarterBridge1, quarterBridge2        = 10271, 10272
)

// mostScales bounds the steps from raw values to one scaled value.
const mostScales = 32

// scale makes a value of a sample's raw inputs.
type scale func(inputs []float64) float64

// scaleParser reads the NI_Scale[n] properties of an object.
type scaleParser struct {
	properties properties
	inputs     []uint32
	steps      int
	// prefix starts the properties of the scale in hand.
	prefix string
	err    error
}

// newScale returns the last of the scales in the first of some properties to have any.
// If that is linear in the only input, it returns just the factors.
func newScale(inputs []uint32, levels ...properties) (scale, channels.Scale, error) {
	for _, level := range levels {
		count := int(level.number("NI_Number_Of_Scales", -1))
		for i := 0; i < mostScales && level["NI_Number_Of_Scales"] == nil; i++ {
			if level[fmt.Sprintf("NI_Scale[%d]_Scale_Type", i)] != nil {
				count = i + 1
			}
		}
		if level.text("NI_Scaling_Status") == "scaled" {
			break
		}
		if count <= 0 {
			continue
		}
		p := &scaleParser{properties: level, inputs: inputs}
		s := p.scale(float64(count - 1))
		switch kind := level.text(fmt.Sprintf("NI_Scale[%d]_Scale_Type", count-1)); {
		case p.err != nil:
			return nil, channels.Scale{}, fmt.Errorf("their scale cannot be read (%w)", p.err)
		case len(inputs) == 1 && p.steps == 1:
			return nil, channels.Scale{}, nil
		case len(inputs) == 1 && p.steps == 2 && kind == "Linear":
			p.prefix = fmt.Sprintf("NI_Scale[%d]_Linear_", count-1)
			return nil, channels.Scale{Factor: p.need("Slope"), Offset: p.need("Y_Intercept"), Divisor: 1}, nil
		}
		return s, channels.Scale{}, nil
	}
	if len(inputs) > 1 {
		return nil, channels.Scale{}, errors.New("they have several raw values, and no scale that combines them")
	}
	return nil, channels.Scale{}, nil
}

func (p *scaleParser) fail(format string, args ...any) {
	if p.err == nil {
		p.err = fmt.Errorf(format, args...)
	}
}

func (p *scaleParser) need(name string) float64 {
	v := p.properties.number(p.prefix+name, math.NaN())
	if !number.Finite(v) {
		p.fail("%s is missing", p.prefix+name)
	}
	return v
}

func (p *scaleParser) optional(name string, otherwise float64) float64 {
	return p.properties.number(p.prefix+name, otherwise)
}

func (p *scaleParser) list(name string, usualSize float64) (values []float64) {
	for size := p.optional(name+"_Size", usualSize); float64(len(values)) < size && p.err == nil; {
		values = append(values, p.need(fmt.Sprintf("%s[%d]", name, len(values))))
	}
	return values
}

// scale returns the output of the scale with an index. One that has no properties is a raw input.
func (p *scaleParser) scale(index float64) scale {
	if p.steps++; p.steps > mostScales {
		p.fail("it depends on itself")
		return nil
	}
	id := uint32(int64(index))
	kind := p.properties.text(fmt.Sprintf("NI_Scale[%d]_Scale_Type", id))
	if kind == "" {
		input := slices.Index(p.inputs, id)
		if len(p.inputs) == 1 && (id == rawInput || p.inputs[0] == rawInput && id == 0) {
			input = 0
		} else if input < 0 {
			p.fail("it needs scale %d, which is missing", id)
		}
		return func(inputs []float64) float64 { return inputs[input] }
	}
	p.prefix = fmt.Sprintf("NI_Scale[%d]_%s_", id, kind)
	if kind == "Add" || kind == "Subtract" {
		leftIndex, rightIndex := p.need("Left_Operand_Input_Source"), p.need("Right_Operand_Input_Source")
		left, right := p.scale(leftIndex), p.scale(rightIndex)
		if kind == "Add" {
			return func(inputs []float64) float64 { return left(inputs) + right(inputs) }
		}
		// NI's own add-in subtracts in this order.
		return func(inputs []float64) float64 { return right(inputs) - left(inputs) }
	}
	f := p.function(kind)
	from := p.scale(p.optional("Input_Source", rawInput))
	return func(inputs []float64) float64 { return f(from(inputs)) }
}

func (p *scaleParser) function(kind string) func(float64) float64 {
	switch kind {
	case "AdvancedAPI":
		return func(x float64) float64 { return x }
	case "Linear":
		return polynomial{p.need("Y_Intercept"), p.need("Slope")}.at
	case "Polynomial":
		return polynomial(p.list("Coefficients", 4)).at
	case "Reciprocal":
		return func(x float64) float64 { return 1 / x }
	case "Table":
		return p.table()
	case "RTD":
		return p.rtd()
	case "Thermistor":
		return p.thermistor()
	case "Thermocouple":
		return p.thermocouple()
	case "Strain":
		return p.strain()
	}
	p.fail("its type is %q", channels.Shorten(kind, 40))
	return nil
}

// polynomial has the constant first.
type polynomial []float64

func (p polynomial) at(x float64) (y float64) {
	for _, coefficient := range slices.Backward(p) {
		y = y*x + coefficient
	}
	return y
}

func (p *scaleParser) table() func(float64) float64 {
	from, to := p.list("Pre_Scaled_Values", 0), p.list("Scaled_Values", 0)
	if !slices.IsSorted(from) {
		slices.Reverse(from)
		slices.Reverse(to)
	}
	if len(from) == 0 || len(from) != len(to) || !slices.IsSorted(from) {
		p.fail("its table is uneven or out of order")
	}
	return func(x float64) float64 {
		switch i := sort.SearchFloat64s(from, x); {
		case math.IsNaN(x):
			return x
		case i == 0 || i == len(from):
			return to[min(i, len(to)-1)]
		default:
			return to[i-1] + (to[i]-to[i-1])/(from[i]-from[i-1])*(x-from[i-1])
		}
	}
}

// leads returns the resistance of the wires that a measurement includes.
func (p *scaleParser) leads(excitation float64) float64 {
	switch wires, each := p.need("Resistance_Configuration"), p.need("Lead_Wire_Resistance"); {
	case wires == 3:
		return each
	case wires == 2 && excitation == currentExcitation:
		return 2 * each
	}
	return 0
}

// rtd solves the Callendar-Van Dusen equation, whose cubic term applies only below 0 °C.
func (p *scaleParser) rtd() func(float64) float64 {
	current, nominal, leads := p.need("Current_Excitation"), p.need("R0_Nominal_Resistance"), p.leads(currentExcitation)
	a, b, c := p.need("A"), p.need("B"), p.need("C")
	return func(volts float64) float64 {
		rise := (volts/current-leads)/nominal - 1
		t := 2 * rise / (a + math.Sqrt(a*a+4*b*rise))
		for i := 0; rise < 0 && i < 8; i++ {
			t -= polynomial{-rise, a, b, -100 * c, c}.at(t) / polynomial{a, 2 * b, -300 * c, 4 * c}.at(t)
		}
		return t
	}
}

// thermistor uses the Steinhart-Hart equation.
func (p *scaleParser) thermistor() func(float64) float64 {
	kind, excitation, reference := p.need("Excitation_Type"), p.need("Excitation_Value"), p.need("R1_Reference_Resistance")
	leads, offset, inverse := p.leads(kind), p.need("Temperature_Offset"), polynomial{p.need("A"), p.need("B"), 0, p.need("C")}
	if kind != currentExcitation && kind != voltageExcitation {
		p.fail("its excitation is of type %v", kind)
	}
	return func(volts float64) float64 {
		ohms := volts / excitation
		if kind == voltageExcitation {
			ohms = reference * volts / (excitation - volts)
		}
		return 1/inverse.at(math.Log(ohms-leads)) - offset
	}
}

// thermocouple goes from microvolts to °C, or for a cold junction the other way.
func (p *scaleParser) thermocouple() func(float64) float64 {
	code := p.optional("Thermocouple_Type", typeJ)
	t, known := thermocouples[code]
	if !known {
		p.fail("its thermocouple is of type %v", code)
	}
	if p.optional("Scaling_Direction", 0) != 1 {
		return func(microvolts float64) float64 { return t.celsius.at(microvolts / 1000) }
	}
	return func(celsius float64) float64 {
		millivolts := t.millivolts.at(celsius)
		if code == typeK && celsius >= 0 {
			millivolts += 0.1185976 * math.Exp(-0.1183432e-3*(celsius-126.9686)*(celsius-126.9686))
		}
		return 1000 * millivolts
	}
}

// strain is, for every bridge, -gain·r / (factor·(a + b·r)), where r is the output over the excitation.
func (p *scaleParser) strain() func(float64) float64 {
	poisson, leads := p.need("Poisson_Ratio"), 1+p.need("Lead_Wire_Resistance")/p.need("Gage_Resistance")
	gain := p.need("Bridge_Shunt_Calibration_Gain_Adjustment") / p.need("Gage_Factor")
	unloaded, excitation := p.need("Initial_Bridge_Voltage"), p.need("Voltage_Excitation")
	var a, b float64
	switch bridge := p.need("Configuration"); bridge {
	case fullBridge1:
		a = 1
	case fullBridge2:
		a = (1 + poisson) / 2
	case fullBridge3:
		a, b = (1+poisson)/2, (1-poisson)/2
	case halfBridge1:
		a, b = (1+poisson)/4/leads, (1-poisson)/2/leads
	case halfBridge2:
		a = 0.5 / leads
	case quarterBridge1, quarterBridge2:
		a, b = 0.25/leads, 0.5/leads
	default:
		p.fail("its bridge is of type %v", bridge)
	}
	return func(volts float64) float64 {
		r := (volts - unloaded) / excitation
		return -gain * r / (a + b*r)
	}
}
