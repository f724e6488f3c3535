package check

import (
	"testing"

	"github.com/xvizd/xvizd/xviz"
)

// FuzzMessage demands that whatever cannot be decoded is reported as an error.
func FuzzMessage(f *testing.F) {
	for _, seed := range []string{
		`{"version":"2.0.0","streams":{"/a":{"coordinate":"DYNAMIC","transform":[[1]]}},"ui_config":{"p":{"type":"VIDEO","cameras":["/a"]}}}`,
		`{"updates":[{"timestamp":1,"poses":{"/vehicle_pose":{"position":[0,0,NaN]}},"time_series":[{"streams":["/s"],"values":{"doubles":[1]}}],` +
			`"primitives":{"/a":{"points":[{"points":[1,2,3],"colors":[1,2,3,4]}]}},"future_instances":{"/f":{"timestamps":[1],"primitives":[{}]}}}]}`,
	} {
		f.Add([]byte(seed))
		for _, format := range []xviz.Format{xviz.GLB, xviz.PBE} {
			data, err := xviz.Convert(nil, []byte(seed), format, nil)
			if err != nil {
				f.Fatal(err)
			}
			f.Add(data)
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		c := newChecker("fuzz")
		if c.read(data) == nil && c.finish().Count(Error) == 0 {
			t.Fatal("an unreadable message passed")
		}
	})
}
