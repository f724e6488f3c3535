package rta

import (
	"strconv"
	"strings"
)

// Status returns an event's text, or else its values as the definition's
// conversions give them. A value that cannot be converted is marked as raw.
// The application and definition may be nil.
func (e Event) Status(app *App, definition *EventDefinition) string {
	if e.Text != "" {
		return e.Text
	}
	parts := make([]string, len(e.Values))
	for i, value := range e.Values {
		parts[i] = strconv.FormatFloat(value, 'g', -1, 64)
		if app == nil || definition == nil || i >= len(definition.Conversions) {
			continue
		}
		c, err := newConverter(app, definition.Conversions[i])
		if err != nil {
			parts[i] += " (raw)"
			continue
		}
		converted := []float64{value}
		c.apply(converted)
		parts[i] = strings.TrimSpace(c.display(converted[0]) + " " + c.unit)
	}
	return strings.Join(parts, ", ")
}
