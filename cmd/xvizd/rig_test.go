package main

import (
	"bufio"
	"bytes"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/xvizd/xvizd/internal/testkit/peers"
)

// TestMain is xvizd itself when it is run by that name, so that tests can run shell commands as they are documented.
func TestMain(m *testing.M) {
	if filepath.Base(os.Args[0]) == "xvizd" {
		main()
		return
	}
	os.Exit(m.Run())
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestTheRigPageWorks(t *testing.T) {
	bash := peers.Program(t, "bash")
	peers.Program(t, "curl")
	peers.Program(t, "python3")
	free := must(net.Listen("tcp", "127.0.0.1:0"))
	_, hookPort, _ := net.SplitHostPort(free.Addr().String())
	page := strings.NewReplacer("9000", hookPort, "xvizd serve", "xvizd serve --port 0", "sleep 1", "sleep 0").Replace(string(must(os.ReadFile("../../docs/rig.md"))))
	blocks := map[string][]string{}
	for _, block := range regexp.MustCompile("```(\\w+)\n([^`]+)").FindAllStringSubmatch(page, -1) {
		blocks[block[1]] = append(blocks[block[1]], block[2])
	}
	serve, listen, send, ask, gate := blocks["sh"][0], blocks["sh"][1], blocks["sh"][2], blocks["sh"][3], blocks["sh"][4]

	dir := t.TempDir()
	t.Chdir(dir)
	t.Setenv("PATH", dir+string(os.PathListSeparator)+os.Getenv("PATH"))
	must(0, os.Symlink(must(os.Executable()), "xvizd"))
	must(0, os.WriteFile("rig.yaml", []byte(blocks["yaml"][0]), 0o600))
	start := func(script string) *bufio.Scanner {
		command := exec.Command(bash, "-c", "exec "+script)
		output := must(command.StdoutPipe())
		must(0, command.Start())
		overdue := time.AfterFunc(2*time.Minute, func() { _ = command.Process.Kill() })
		t.Cleanup(func() {
			overdue.Stop()
			_ = command.Process.Kill()
			_, _ = io.Copy(io.Discard, output)
			_ = command.Wait()
		})
		return bufio.NewScanner(output)
	}
	must(0, free.Close())
	posts := start(listen)
	var host string
	for lines := start(serve); host == "" && lines.Scan(); {
		host = regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(lines.Text())
	}
	if host == "" {
		t.Fatal("the server printed no address")
	}
	run := func(script, want string, status int) {
		t.Helper()
		command := exec.Command(bash, "-c", strings.ReplaceAll(script, "127.0.0.1:3000", host))
		if out, _ := command.CombinedOutput(); !bytes.Contains(out, []byte(want)) || command.ProcessState.ExitCode() != status {
			t.Fatalf("%s\nended with %d, and printed:\n%.2000s", script, command.ProcessState.ExitCode(), out)
		}
	}

	run(send, "", 0)
	for text := range strings.Lines(blocks["text"][0]) {
		if !posts.Scan() || !strings.Contains(posts.Text(), strings.TrimSpace(text)) {
			t.Fatalf("the webhook got %q, want %q", posts.Text(), text)
		}
	}
	run(ask, `"peak":{"value":151`, 0)
	run(gate, "(6.000 s), peak oil = 151", 1)
	run("xvizd dump --streams /derived/power ws://127.0.0.1:3000/cell-3", "125.66", 0)
}
