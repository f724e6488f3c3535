// Package streamname names the streams that carry a session's parameters.
package streamname

import (
	"cmp"
	"fmt"
	"iter"
	"strings"

	"github.com/xvizd/xvizd/internal/names"
	"github.com/xvizd/xvizd/rta"
)

// The application of derived channels, and how its streams start.
const (
	DerivedApp    = "~derived"
	DerivedPrefix = "/derived/"
)

// Of returns the stream that carries an application's parameter.
func Of(app, parameter string) string {
	switch app {
	case rta.DefaultApp, "":
		return names.TelemetryPrefix + parameter
	case DerivedApp:
		return DerivedPrefix + parameter
	}
	return names.TelemetryPrefix + app + "/" + parameter
}

// All yields each of an application's parameters with its stream. Two that share a name,
// and are not parts of one, become NAME and NAME_2.
func All(appName string, app *rta.App) iter.Seq2[string, *rta.Parameter] {
	return func(yield func(string, *rta.Parameter) bool) {
		owners := make(map[string]string, len(app.Parameters))
		for i := range app.Parameters {
			p := &app.Parameters[i]
			base := Of(appName, cmp.Or(p.Name, strings.TrimSuffix(p.ID, ":"+appName)))
			name := base
			for n := 2; ; n++ {
				if owner, taken := owners[name]; !taken || owner == p.ID {
					break
				}
				name = fmt.Sprintf("%s_%d", base, n)
			}
			if owners[name] = p.ID; !yield(name, p) {
				return
			}
		}
	}
}
