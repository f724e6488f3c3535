package check

import (
	"cmp"
	"context"
	"os"
	"path/filepath"

	"github.com/xvizd/xvizd/cmd/internal/probe"
	"github.com/xvizd/xvizd/logs/store"
)

const recordingSuffix = ".xvrec"

// FindRecording returns the file of the recording that a target names, unless
// that is a URL or a path. Otherwise it returns the target.
func FindRecording(target, dataDir string) string {
	if _, err := os.Lstat(target); err == nil || probe.IsURL(target) {
		return target
	}
	recordings, err := store.Open(filepath.Join(dataDir, "recordings"), store.Options{})
	if err != nil {
		return target
	}
	defer recordings.Close()
	path, _ := recordings.Path(target)
	return cmp.Or(path, target)
}

func checkRecording(ctx context.Context, path string, emit func(*Report) error) error {
	found, err := store.Check(ctx, path)
	if err != nil {
		return err
	}
	report := &Report{Target: cmp.Or(found.Session.Identity, path), Samples: &found.Samples, Findings: []*Finding{}}
	add := func(severity Severity, rule, problem string) {
		place := filepath.Base(path)
		report.Findings = append(report.Findings, &Finding{Severity: severity, Rule: rule, Place: place, Problem: problem, Count: 1, Last: place})
	}
	for _, fault := range found.Faults[:min(len(found.Faults), maxFindings)] {
		add(Error, "damaged", fault.Error())
	}
	if found.Version == 1 {
		add(Warning, "old-format", "format 1 has checksums only for samples and configurations, so other damage may not show")
	}
	return emit(report)
}
