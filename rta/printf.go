package rta

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// directive matches one C printf directive. Widths stop at two digits, so that
// a configuration cannot ask for a huge string.
var directive = regexp.MustCompile(`%%|%([-+ #0]{0,5}\d{0,2})(\.\d{0,2})?[hlL]{0,2}([diufgGeEoxXcs])`)

// printf applies a C format to a number, or to the text that stands for it.
func printf(format string, number float64, text string, isText bool) string {
	if !isText {
		text = strconv.FormatFloat(number, 'g', -1, 64)
	}
	if format == "" || format == "%s" {
		return text
	}
	used := false
	formatted := directive.ReplaceAllStringFunc(format, func(match string) string {
		if match == "%%" {
			return "%"
		}
		used = true
		part := directive.FindStringSubmatch(match)
		width, precision, verb := "%"+part[1], part[2], part[3]
		switch {
		case verb == "s" && isText:
			return fmt.Sprintf(width+precision+"s", text)
		case verb == "s" || isText:
			return text
		case strings.Contains("diu", verb):
			return fmt.Sprintf(width+precision+"d", int64(number))
		case strings.Contains("oxXc", verb):
			return fmt.Sprintf(width+precision+verb, uint32(int64(number)))
		case precision == "":
			precision = ".6"
		}
		return fmt.Sprintf(width+precision+verb, number)
	})
	if !used {
		return text
	}
	return strings.TrimSpace(formatted)
}
