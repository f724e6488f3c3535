//go:build kafka

package kafka

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// process is a program that the test runs, kills and runs again.
type process struct {
	t       *testing.T
	command []string
	stdin   io.WriteCloser
	output  lockedBuffer
	cmd     *exec.Cmd
	exited  chan struct{}
}

func run(t *testing.T, command ...string) *process {
	p := &process{t: t, command: command}
	p.start()
	t.Cleanup(func() {
		if p.kill(); t.Failed() {
			output := p.output.String()
			t.Logf("%s:\n%s", strings.Join(command, " "), output[max(0, len(output)-8000):])
		}
	})
	return p
}

func (p *process) start() {
	cmd, exited := exec.Command(p.command[0], p.command[1:]...), make(chan struct{})
	cmd.Stdout, cmd.Stderr = &p.output, &p.output
	stdin, err := cmd.StdinPipe()
	check(p.t, err)
	check(p.t, cmd.Start())
	p.cmd, p.stdin, p.exited = cmd, stdin, exited
	go func() {
		_ = cmd.Wait()
		close(exited)
	}()
}

// kill gives no chance to flush or to say goodbye.
func (p *process) kill() {
	_ = p.cmd.Process.Kill()
	<-p.exited
}

func (p *process) waitForSuccess() {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(5 * time.Minute):
		p.t.Fatalf("%s does not end", p.command[0])
	}
	if !p.cmd.ProcessState.Success() {
		p.t.Fatalf("%s: %v", p.command[0], p.cmd.ProcessState)
	}
}

// freeAddresses are below the range that connections take their own ports from,
// so that each is still free when its process is restarted.
func freeAddresses(t *testing.T, count int) (addresses []string) {
	for port := 20000 + rand.IntN(10000); len(addresses) < count && port < 32768; port++ {
		if listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port)); err == nil {
			addresses = append(addresses, listener.Addr().String())
			check(t, listener.Close())
		}
	}
	return addresses
}

const brokerProperties = `
process.roles=broker,controller
node.id=1
controller.quorum.voters=1@%[2]s
controller.listener.names=CONTROLLER
listeners=PLAINTEXT://%[1]s,CONTROLLER://%[2]s
advertised.listeners=PLAINTEXT://%[1]s
listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
log.dirs=%[3]s
num.partitions=%[4]d
offsets.topic.replication.factor=1
offsets.topic.num.partitions=1
group.initial.rebalance.delay.ms=0
log.cleaner.dedupe.buffer.size=4194304
`

type realBroker struct {
	*process
	starts int
}

func startBroker(t *testing.T, address, controller string, partitions int) *realBroker {
	jars := os.Getenv("KAFKA_JARS")
	if jars == "" {
		t.Fatal("KAFKA_JARS is not set: run make test-kafka")
	}
	dir := t.TempDir()
	properties := filepath.Join(dir, "server.properties")
	check(t, os.WriteFile(properties, fmt.Appendf(nil, brokerProperties, address, controller, filepath.Join(dir, "log"), partitions), 0o600))
	// These settings favour a quick start.
	java := []string{"java", "-Xmx512m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-cp", filepath.Join(jars, "*"),
		"-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info"}
	run(t, append(java, "kafka.tools.StorageTool", "format", "--cluster-id", "eHZpemQtdGVzdC1icm9rZQ", "--config", properties)...).waitForSuccess()
	b := &realBroker{process: run(t, append(java, "kafka.Kafka", properties)...)}
	b.waitForStart()
	return b
}

func (b *realBroker) waitForStart() {
	b.starts++
	until(b.t, "the broker starts", func() bool { return strings.Count(b.output.String(), "Kafka Server started") == b.starts })
}

// daemon is an xvizd serve.
type daemon struct {
	*process
	url string
}

func serve(t *testing.T, xvizd, address string, flags ...string) *daemon {
	_, port, _ := net.SplitHostPort(address)
	return &daemon{run(t, append([]string{xvizd, "serve", "--port", port, "--data", t.TempDir()}, flags...)...), "http://" + address}
}

// get gives the status 0 if there is no answer.
func (d *daemon) get(path string) (status int, body string) {
	client := http.Client{Timeout: 30 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get(d.url + path)
	if err != nil {
		return 0, ""
	}
	defer response.Body.Close()
	content, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(content)
}

func (d *daemon) waitForReadiness(want int) {
	d.t.Helper()
	until(d.t, fmt.Sprint(d.url, "/readyz gives ", want), func() bool {
		status, _ := d.get("/readyz")
		return status == want
	})
}

// owns reports whether the recorder has a partition, by its metrics.
func (d *daemon) owns(partition int) bool {
	_, metrics := d.get("/metrics")
	return strings.Contains(metrics, fmt.Sprintf(`xvizd_kafka_lag_records{partition="%d"`, partition))
}
