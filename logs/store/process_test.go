package store_test

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/xvizd/xvizd/logs/store"
	"github.com/xvizd/xvizd/rta"
)

const (
	roleVariable, folderVariable = "STORE_TEST_ROLE", "STORE_TEST_FOLDER"
	// Every few writes of this size bring a flush.
	childWrite = 7000
)

// playRole is the main function of a child process. It prints each step that is done.
func playRole(role string) error {
	s, err := store.Open(os.Getenv(folderVariable), store.Options{})
	if err != nil {
		return err
	}
	open, first := s.Stage, 0
	if role != "import" {
		open = s.Append
		first, _ = strconv.Atoi(role)
	}
	w, err := open("run")
	for written := first; err == nil; written += childWrite {
		if err = w.Write(columns(ramp(0, written, childWrite), ramp(1, written, childWrite))); err != nil {
			break
		}
		fmt.Println(written + childWrite)
		if role == "import" {
			_, _ = io.Copy(io.Discard, os.Stdin)
			return w.Commit()
		}
	}
	return err
}

type child struct {
	*exec.Cmd
	input  io.Closer
	output *bufio.Scanner
}

func startChild(t *testing.T, dir, role string) child {
	t.Helper()
	command := exec.CommandContext(t.Context(), os.Args[0])
	command.Env, command.Stderr = append(os.Environ(), roleVariable+"="+role, folderVariable+"="+dir), os.Stderr
	input, err := command.StdinPipe()
	check(t, err)
	output, err := command.StdoutPipe()
	check(t, err)
	check(t, command.Start())
	c := child{command, input, bufio.NewScanner(output)}
	if !c.output.Scan() {
		t.Fatalf("the child ended: %v", c.Wait())
	}
	return c
}

// kill returns the last step that the child reported.
func (c child) kill(t *testing.T) (acknowledged int) {
	t.Helper()
	check(t, c.Process.Kill())
	for ok := true; ok; ok = c.output.Scan() {
		acknowledged, _ = strconv.Atoi(c.output.Text())
	}
	_ = c.Wait()
	return acknowledged
}

func TestAKilledWriterLosesNoAcknowledgedWriteAndKeepsNoHalf(t *testing.T) {
	dir, kept := t.TempDir(), 0
	for round := range 12 {
		c := startChild(t, dir, strconv.Itoa(kept))
		time.Sleep(time.Duration(round) * 700 * time.Microsecond)
		acknowledged := c.kill(t)
		s := openStore(t, dir, store.Options{})
		r := read(t, s, "run")
		kept = int((sessionOf(t, r).TimeRange.End-epoch)/millisecond) + 1
		if kept != acknowledged && kept != acknowledged+childWrite {
			t.Fatalf("round %d: %d samples are there, and %d were acknowledged", round, kept, acknowledged)
		}
		wantRamp(t, r, 0, kept)
		wantRamp(t, r, 1, kept)
		check(t, s.Close())
	}
}

func TestAnotherProcessImportsBesideAnOpenStore(t *testing.T) {
	dir := t.TempDir()
	s := openStore(t, dir, store.Options{})
	c := startChild(t, dir, "import")
	_, err := s.Stat("run")
	wantError(t, "before the commit", err, rta.ErrNotFound)
	_, err = s.Append("run")
	wantError(t, "writing during the import", err, store.ErrBusy)
	check(t, c.input.Close())
	check(t, c.Wait())
	wantRamp(t, read(t, s, "run"), 0, childWrite)
}

func TestAKilledImportLeavesTheOldRecordingAndNoLitter(t *testing.T) {
	dir := t.TempDir()
	record(t, openStore(t, dir, store.Options{}), "run", columns(ramp(0, 0, 5)))
	startChild(t, dir, "import").kill(t)
	s := openStore(t, dir, store.Options{})
	if files, _ := filepath.Glob(filepath.Join(dir, "*")); len(files) != 1 {
		t.Errorf("the folder holds %v", files)
	}
	wantRamp(t, read(t, s, "run"), 0, 5)
}
