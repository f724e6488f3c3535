// Command dist builds the release archives into dist/. Run it with make dist,
// which builds the viewer first.
package main

import (
	"cmp"
	"crypto/sha256"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

const (
	output       = "dist"
	mainPackage  = "./cmd/xvizd"
	allPlatforms = "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64,windows/arm64"
)

func main() {
	version := flag.String("version", "", "the version to build in")
	platforms := flag.String("platforms", allPlatforms, "comma-separated OS/ARCH pairs")
	flag.Parse()
	log.SetFlags(0)
	if err := run(cmp.Or(*version, "devel"), strings.Split(*platforms, ",")); err != nil {
		log.Fatal(err)
	}
}

func run(version string, platforms []string) error {
	if err := os.RemoveAll(output); err != nil {
		return err
	}
	if err := os.Mkdir(output, 0o755); err != nil {
		return err
	}
	var sums []byte
	for _, platform := range platforms {
		system, arch, _ := strings.Cut(platform, "/")
		name, archive, err := target{system, arch}.release(version)
		if err != nil {
			return fmt.Errorf("%s: %w", platform, err)
		}
		if err := os.WriteFile(filepath.Join(output, name), archive, 0o644); err != nil {
			return err
		}
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(archive), name)
		fmt.Println(filepath.Join(output, name))
	}
	return os.WriteFile(filepath.Join(output, "SHA256SUMS"), sums, 0o644)
}

type target struct{ system, arch string }

func (t target) goCommand(args ...string) (string, error) {
	command := exec.Command("go", args...)
	command.Env = append(os.Environ(), "GOOS="+t.system, "GOARCH="+t.arch, "CGO_ENABLED=0")
	command.Stderr = os.Stderr
	out, err := command.Output()
	return strings.TrimSpace(string(out)), err
}

// release returns the name and content of the target's archive.
func (t target) release(version string) (string, []byte, error) {
	folder, err := os.MkdirTemp("", "xvizd-dist")
	if err != nil {
		return "", nil, err
	}
	defer os.RemoveAll(folder)
	name := fmt.Sprintf("xvizd_%s_%s_%s", version, t.system, t.arch)
	if err := t.fill(filepath.Join(folder, name), version); err != nil {
		return "", nil, err
	}
	if t.system == "windows" {
		archive, err := zipOf(os.DirFS(folder))
		return name + ".zip", archive, err
	}
	archive, err := tarOf(os.DirFS(folder))
	return name + ".tar.gz", archive, err
}

func (t target) fill(folder, version string) error {
	if err := os.CopyFS(filepath.Join(folder, "docs"), os.DirFS("docs")); err != nil {
		return err
	}
	readme, err := os.ReadFile("README.md")
	if err != nil {
		return err
	}
	licences, err := t.licences()
	if err != nil {
		return err
	}
	for name, content := range map[string][]byte{"README.md": readme, "THIRD-PARTY-LICENCES.txt": licences} {
		if err := os.WriteFile(filepath.Join(folder, name), content, 0o644); err != nil {
			return err
		}
	}
	_, err = t.goCommand("build", "-trimpath", "-ldflags", "-s -w -X main.version="+version, "-o", folder, mainPackage)
	return err
}
