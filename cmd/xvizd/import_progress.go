package main

import (
	"fmt"
	"io"
	"os"
	"strings"
)

// importProgress redraws one line on a terminal, and elsewhere writes a line for each fifth of the file.
type importProgress struct {
	out      io.Writer
	name     string
	terminal bool
	// percent and width are those of the line last shown.
	percent, width int
}

func newImportProgress(out io.Writer, name string) *importProgress {
	p := &importProgress{out: out, name: name}
	if file, ok := out.(*os.File); ok {
		info, err := file.Stat()
		p.terminal = err == nil && info.Mode()&os.ModeCharDevice != 0
	}
	return p
}

func (p *importProgress) show(share float64) {
	const logStep = 20
	percent, end := int(100*share), "\r"
	if !p.terminal {
		percent, end = percent-percent%logStep, "\n"
	}
	if percent != p.percent {
		p.percent = percent
		p.width, _ = fmt.Fprintf(p.out, "Reading %s: %3d%%%s", p.name, percent, end)
	}
}

func (p *importProgress) clear() {
	if p.terminal && p.width > 0 {
		fmt.Fprintf(p.out, "%s\r", strings.Repeat(" ", p.width))
	}
}
