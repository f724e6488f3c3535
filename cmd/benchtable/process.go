package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xvizd/xvizd/cmd/internal/bench"
)

// process is a server that a row has started.
type process struct {
	command *exec.Cmd
	host    string
}

var printedHost = regexp.MustCompile(`http://(127\.0\.0\.1:\d+)/`)

// start runs a server until the row ends, and waits for it to print its address.
func (r *rig) start(ctx context.Context, program string, args ...string) (*process, error) {
	p := &process{command: exec.CommandContext(ctx, program, args...)}
	var complaints bytes.Buffer
	p.command.Stderr = &complaints
	output, err := p.command.StdoutPipe()
	if err == nil {
		err = p.command.Start()
	}
	if err != nil {
		return nil, err
	}
	for lines := bufio.NewScanner(output); lines.Scan(); {
		if match := printedHost.FindStringSubmatch(lines.Text()); match != nil {
			p.host, r.servers = match[1], append(r.servers, p)
			go io.Copy(io.Discard, output) //nolint:errcheck // It ends with the process.
			return p, nil
		}
	}
	err = p.command.Wait()
	return nil, fmt.Errorf("%s printed no address (%w): %s", program, err, &complaints)
}

// startXvizd serves a data set's logs and recordings.
func (r *rig) startXvizd(ctx context.Context, set dataSet, args ...string) (*process, error) {
	if err := r.make(set); err != nil {
		return nil, err
	}
	return r.start(ctx, r.xvizd, append([]string{"serve", "--port", "0", "-d", r.path(set, "logs"), "--data", r.path(set, "data")}, args...)...)
}

// startNew starts xvizd with an empty data folder.
func (r *rig) startNew(ctx context.Context, args ...string) (*process, error) {
	data, err := os.MkdirTemp(r.dir, "data-")
	if err != nil {
		return nil, err
	}
	return r.start(ctx, r.xvizd, append([]string{"serve", "--port", "0", "--data", data}, args...)...)
}

func (r *rig) startLimit(ctx context.Context, set dataSet, args ...string) (*process, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	return r.start(ctx, self, append([]string{"-limit", r.path(set, "logs", logName)}, args...)...)
}

func (r *rig) startJS(ctx context.Context, args ...string) (*process, error) {
	return r.start(ctx, "node", append([]string{"web/bench/baseline.js"}, args...)...)
}

// python has the peers that `make peers` installs.
const python = ".tools/peers/bin/python"

func (r *rig) stopServers() {
	for _, p := range r.servers {
		// Neither matters: the process may have ended, and is killed if not.
		_ = p.command.Process.Kill()
		_ = p.command.Wait()
	}
	r.servers = nil
}

// session returns the one log that each server has.
func (p *process) session(query string) bench.Target {
	return bench.Target{URL: "ws://" + p.host + "/" + logName + "?" + query}
}

// The fields of /proc/PID/status. The peak that wait4 gives would include the
// parent's size at the fork.
const (
	residentNow  = "VmRSS"
	residentPeak = "VmHWM"
)

// memory returns a field of the process's status, in bytes.
func (p *process) memory(field string) (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.command.Process.Pid))
	if err != nil {
		return 0, err
	}
	kibibytes, err := strconv.ParseFloat(strings.TrimSuffix(procField(string(status), field), " kB"), 64)
	return kibibytes * 1024, err
}

// processorTime returns the time that the process has run for, in itself and in the kernel.
func (p *process) processorTime() (time.Duration, error) {
	const userField, tick = 11, 10 * time.Millisecond
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", p.command.Process.Pid))
	if err != nil {
		return 0, err
	}
	fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
	var user, kernel time.Duration
	_, err = fmt.Sscan(fields[userField]+" "+fields[userField+1], &user, &kernel)
	return (user + kernel) * tick, err
}

func procField(text, name string) string {
	for line := range strings.Lines(text) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}
