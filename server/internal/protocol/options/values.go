package options

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/xvizd/xvizd/server/backend"
)

func unwanted(wanted string, value any) error {
	switch value := value.(type) {
	case nil:
		return fmt.Errorf("want %s, got null", wanted)
	case string:
		return fmt.Errorf("want %s, got %.40q", wanted, value)
	case []any:
		return fmt.Errorf("want %s, got a list", wanted)
	case map[string]any:
		return fmt.Errorf("want %s, got an object", wanted)
	}
	return fmt.Errorf("want %s, got %v", wanted, value)
}

// number reads a number within inclusive bounds; limit names the key that sets the upper one.
func number(value any, least, most float64, limit string) (float64, error) {
	n := math.NaN()
	switch value := value.(type) {
	case float64:
		n = value
	case int:
		n = float64(value)
	case string:
		if parsed, err := strconv.ParseFloat(strings.TrimSpace(value), 64); err == nil {
			n = parsed
		}
	}
	switch {
	case n >= least && n <= most:
		return n, nil
	case n > most && limit != "":
		return 0, fmt.Errorf("%g is over the limit of %g (%s)", n, most, limit)
	}
	return 0, unwanted(fmt.Sprintf("a number from %g to %g", least, most), value)
}

func boolean(value any) (bool, error) {
	switch strings.ToLower(strings.TrimSpace(fmt.Sprint(value))) {
	case "true", "1", "yes", "on", "": // A URL's bare ?loop is empty.
		return true, nil
	case "false", "0", "no", "off":
		return false, nil
	}
	return false, unwanted("true or false", value)
}

func text(value any) (string, error) {
	s, ok := value.(string)
	if !ok {
		return "", unwanted("a string", value)
	}
	return s, nil
}

// list reads a list of strings, or one string with commas. The result is never nil.
func list(value any) ([]string, error) {
	items := []string{}
	switch value := value.(type) {
	case string:
		for item := range strings.SplitSeq(value, ",") {
			if item = strings.TrimSpace(item); item != "" {
				items = append(items, item)
			}
		}
	case []string:
		items = append(items, value...)
	case []any:
		for _, item := range value {
			s, err := text(item)
			if err != nil {
				return nil, err
			}
			items = append(items, s)
		}
	default:
		return nil, unwanted("a list of names", value)
	}
	return items, nil
}

func sampleMode(value any) (backend.SampleMode, error) {
	mode := backend.SampleMode(strings.ToLower(strings.TrimSpace(fmt.Sprint(value))))
	if !slices.Contains([]backend.SampleMode{backend.Last, backend.All, backend.MinMax}, mode) {
		return "", unwanted("last, all or minmax", value)
	}
	return mode, nil
}

// frames reads the short forms of the option.
func frames(value any) (backend.Frames, error) {
	switch strings.ToLower(strings.TrimSpace(fmt.Sprint(value))) {
	case "", "fixed":
		return backend.Frames{}, nil
	case "vehicle":
		return backend.Frames{Fixed: "vehicle"}, nil
	}
	return backend.Frames{}, unwanted("fixed or vehicle, or an object that names those frames", value)
}
