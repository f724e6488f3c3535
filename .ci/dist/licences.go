package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const viewerLicences = "web/dist/site/assets/licenses.md"

var licenceName = regexp.MustCompile(`(?i)^([a-z0-9]+[-_])?(licen[cs]e|copying|notice|patents)`)

// licences gathers the terms of Go, of each module linked in, and of the viewer's packages.
func (t target) licences() ([]byte, error) {
	root, err := t.goCommand("env", "GOROOT")
	if err != nil {
		return nil, err
	}
	listed, err := t.goCommand("list", "-deps", "-f",
		"{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}\t{{.Dir}}{{end}}{{end}}", mainPackage)
	if err != nil {
		return nil, err
	}
	modules := slices.Compact(slices.Sorted(strings.SplitSeq(listed, "\n")))
	var text []byte
	for _, line := range append([]string{"Go\t" + root}, modules...) {
		if name, folder, ok := strings.Cut(line, "\t"); ok {
			if text, err = appendLicences(text, name, folder); err != nil {
				return nil, err
			}
		}
	}
	viewer, err := os.ReadFile(viewerLicences)
	return fmt.Appendf(text, "==== The viewer's packages ====\n\n%s", viewer), err
}

func appendLicences(text []byte, module, folder string) ([]byte, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	before := len(text)
	for _, entry := range entries {
		if entry.IsDir() || !licenceName.MatchString(entry.Name()) || filepath.Ext(entry.Name()) == ".go" {
			continue
		}
		terms, err := os.ReadFile(filepath.Join(folder, entry.Name()))
		if err != nil {
			return nil, err
		}
		text = fmt.Appendf(text, "==== %s: %s ====\n\n%s\n", module, entry.Name(), terms)
	}
	if len(text) == before {
		return nil, fmt.Errorf("%s has no licence file in %s", module, folder)
	}
	return text, nil
}
