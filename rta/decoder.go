package rta

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

const fullMask = 0xffffffff

// Decoder turns a parameter's raw samples into values: byte order, shift, mask,
// conversion, offset. It is safe for concurrent use.
type Decoder struct {
	converter
	bigEndian bool
	shift     int
	mask      uint64
	offset    float64
}

// NewDecoder prepares one of an application's parameters. It refuses what it
// cannot compute, such as a virtual parameter, rather than give wrong numbers.
func NewDecoder(app *App, p *Parameter) (*Decoder, error) {
	d, err := newDecoder(app, p)
	if err != nil {
		return nil, fmt.Errorf("parameter %q: %w", cmp.Or(p.ID, p.Name), err)
	}
	return d, nil
}

func newDecoder(app *App, p *Parameter) (*Decoder, error) {
	if p.Type == "virt" {
		return nil, fmt.Errorf("it is computed by a function, in %s", unpublishedLanguage)
	}
	if p.ByteOrder != "" && p.ByteOrder != "le" && p.ByteOrder != "be" {
		return nil, fmt.Errorf("byteOrder is %q, not le or be", p.ByteOrder)
	}
	conversion, err := newConverter(app, p.Conversion)
	if err != nil {
		return nil, err
	}
	d := &Decoder{converter: conversion, bigEndian: p.ByteOrder == "be", shift: p.Shift, mask: fullMask, offset: p.Offset}
	d.unit, d.format = cmp.Or(p.Unit, d.unit), cmp.Or(p.Format, d.format)
	if p.Mask != "" {
		if d.mask, err = strconv.ParseUint(strings.TrimPrefix(strings.ToLower(p.Mask), "0x"), 16, 64); err != nil {
			return nil, fmt.Errorf("mask %q is not hexadecimal", p.Mask)
		}
	}
	return d, nil
}

// Unit returns the parameter's unit, else its conversion's.
func (d *Decoder) Unit() string { return d.unit }

// Format returns the parameter's printf format, else its conversion's.
func (d *Decoder) Format() string { return d.format }

// IsText reports whether values are keys to look up with [Decoder.Text].
func (d *Decoder) IsText() bool { return d.text != nil }

// Text returns what a text conversion calls a value, or else the number in full.
func (d *Decoder) Text(value float64) string {
	if d.text == nil {
		return strconv.FormatFloat(value, 'g', -1, 64)
	}
	return d.display(value)
}

// Warning says why the values are in doubt, or is empty.
func (d *Decoder) Warning() string { return d.warning }

// KeepsExtremes reports whether the lowest and highest values come from the
// lowest and highest raw samples, which is what a [Summarizer] finds.
func (d *Decoder) KeepsExtremes() bool {
	return !d.bigEndian && d.shift == 0 && d.mask == fullMask && d.linear
}

// AppendValues appends one value for each sample to dst. Where a conversion has
// no result the value is NaN or infinite.
func (d *Decoder) AppendValues(dst []float64, c Column) []float64 {
	if d.bigEndian {
		c.Data = slices.Clone(c.Data)
		for sample := range slices.Chunk(c.Data, max(c.Type.Width(), 1)) {
			slices.Reverse(sample)
		}
	}
	first := len(dst)
	dst = c.AppendRaw(dst)
	values := dst[first:]
	isFloat := c.Type == F32 || c.Type == F64 || c.Type == ""
	if !isFloat && (d.shift != 0 || d.mask != fullMask) {
		for i, v := range values {
			values[i] = float64(d.bits(int64(v)))
		}
	}
	d.apply(values)
	if d.offset != 0 && d.text == nil {
		for i := range values {
			values[i] += d.offset
		}
	}
	return dst
}

// bits skips the default mask, so that negative values keep their sign.
func (d *Decoder) bits(v int64) int64 {
	if d.shift >= 0 {
		v >>= d.shift
	} else {
		v <<= uint(-d.shift)
	}
	if d.mask != fullMask {
		v &= int64(d.mask)
	}
	return v
}
