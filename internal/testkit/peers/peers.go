// Package peers gives tests the real programs and files that they check against.
// Where one is absent a test skips, or fails if CI is set.
package peers

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Data returns the path of a real file or folder, given by its path below ../shared/data.
func Data(t testing.TB, name string) string {
	t.Helper()
	return existing(t, filepath.Join(root(t), "..", "shared", "data", filepath.FromSlash(name)), "the real files are not here")
}

// Program returns the path of an installed program.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		absent(t, name+" is not installed", err)
	}
	return path
}

// Python returns a command of the Python that has the packages of .ci/requirements.txt.
func Python(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	python := existing(t, filepath.Join(root(t), ".tools", "peers", "bin", "python"), "the Python peers need `make peers`")
	return exec.CommandContext(t.Context(), python, args...)
}

// RunPython returns what [Python] prints, and fails the test if it fails.
func RunPython(t testing.TB, args ...string) []byte {
	t.Helper()
	command := Python(t, args...)
	var complaints bytes.Buffer
	command.Stderr = &complaints
	output, err := command.Output()
	if err != nil {
		t.Fatalf("python %q: %v\n%s", args, err, &complaints)
	}
	return output
}

func existing(t testing.TB, path, reason string) string {
	t.Helper()
	if _, err := os.Stat(path); err != nil {
		absent(t, reason, err)
	}
	return path
}

func absent(t testing.TB, reason string, err error) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("%s: %v", reason, err)
	}
	t.Skipf("%s: %v", reason, err)
}

// root returns the folder of go.mod, above the test's own.
func root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	for err == nil && dir != filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		dir = filepath.Dir(dir)
	}
	t.Fatal("the test runs outside the repository", err)
	return ""
}
