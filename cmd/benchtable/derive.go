package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/gorilla/websocket"
	"golang.org/x/sync/errgroup"
)

func (r *rig) derive(ctx context.Context) error {
	result, err := r.goBenchmark(ctx, "server/internal/telemetry/derive", "Formula", fmt.Sprint(r.runs, "x"))
	if err != nil {
		return err
	}
	derived, errDerived := result.metric("derived-ns")
	inputs, errInputs := result.metric("inputs-ns")
	if err = errors.Join(errDerived, errInputs); err == nil {
		fmt.Println(atMost("`a * b + c` over ten million samples of each", time.Duration(derived), time.Duration(inputs), "Reading the three", 2))
	}
	return err
}

const (
	alarmChannels, alarmHertz = 1000, 100
	alarmLines                = 30 * alarmHertz
)

// alarms records a rig as fast as the server takes it, with a rule on each channel and with none.
func (r *rig) alarms(ctx context.Context) error {
	config, rules := filepath.Join(r.dir, "alarms.yaml"), []byte("alarms:\n")
	for channel := range alarmChannels {
		rules = fmt.Appendf(rules, "  - {name: %s, when: %[1]s > 150, clear: %[1]s < 140, for: 10ms}\n", channelName(channel))
	}
	if err := os.WriteFile(config, rules, 0o600); err != nil {
		return err
	}
	lines := make([][]byte, alarmLines)
	for i := range lines {
		lines[i] = fmt.Appendf(nil, `{"time":%d.%02d,"values":{`, epoch+i/alarmHertz, i%alarmHertz)
		for channel := range alarmChannels {
			value := sample(channel, i)
			if channel == alarmChannels-1 && i >= alarmLines-2 {
				value = 200 // Its alarm shows that all has been judged.
			}
			lines[i] = fmt.Appendf(lines[i], "%q:%v,", channelName(channel), value)
		}
		lines[i] = append(bytes.TrimSuffix(lines[i], []byte(",")), "}}"...)
	}
	var busyJudging, busyAlone time.Duration
	recording := func(busy *time.Duration, args ...string) trial {
		return func(int) (time.Duration, error) {
			defer r.stopServers()
			server, err := r.startNew(ctx, args...)
			if err != nil {
				return 0, err
			}
			began := time.Now()
			if err = server.pushEach(ctx, lines); err == nil && len(args) > 0 {
				err = server.awaitAlarm(ctx)
			}
			elapsed := time.Since(began)
			used, failure := server.processorTime()
			*busy += used / time.Duration(r.slowRuns())
			return elapsed, errors.Join(err, failure)
		}
	}
	times, err := alternate(1, r.slowRuns(), recording(&busyJudging, "--config", config), recording(&busyAlone))
	if err == nil {
		fmt.Println(atMost("Recording and judging 30 s of 1,000 channels at 100 Hz, with 1,000 alarm rules", times[0], times[1], "No rules", 1.25))
		fmt.Println(atMost("… processor time", busyJudging, busyAlone, "No rules", 0).withoutTarget())
	}
	return err
}

// pushEach sends each line as a message of its own, and waits until all are acknowledged.
func (p *process) pushEach(ctx context.Context, lines [][]byte) error {
	conn, response, err := new(websocket.Dialer).DialContext(ctx, "ws://"+p.host+"/ingest/"+logName, nil)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	var sending errgroup.Group
	sending.Go(func() (err error) {
		for i := 0; i < len(lines) && err == nil; i++ {
			err = conn.WriteMessage(websocket.TextMessage, lines[i])
		}
		return err
	})
	for i := 0; i < len(lines) && err == nil; i++ {
		err = readAck(conn)
	}
	return errors.Join(err, conn.Close(), sending.Wait())
}

func (p *process) awaitAlarm(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+p.host+"/api/alarms", nil)
	for ; err == nil; time.Sleep(5 * time.Millisecond) {
		var response *http.Response
		if response, err = http.DefaultClient.Do(request); err == nil {
			body, _ := io.ReadAll(response.Body) // What is missing is asked for again.
			if err = response.Body.Close(); bytes.Contains(body, []byte(`"raised"`)) {
				return err
			}
		}
	}
	return fmt.Errorf("waiting for the last sample's alarm: %w", err)
}
