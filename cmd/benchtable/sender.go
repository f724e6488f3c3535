package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/gorilla/websocket"
	"golang.org/x/sync/errgroup"

	"github.com/xvizd/xvizd/cmd/internal/bench"
)

// sender sends a sample of each channel at a rate, stamped with its own clock as it does so.
type sender struct {
	hertz int
	// phase is how long after a multiple of the frame period it aims to start.
	phase time.Duration
}

// sentTime reads the first channel's value, in which the sender repeats its time in
// microseconds: a frame shows its values at its own time.
func sentTime(data []byte) (int64, bool) {
	_, values, _ := bytes.Cut(data, []byte(`"doubles":[`))
	first, _, _ := bytes.Cut(values, []byte(","))
	microseconds, err := strconv.ParseInt(string(first), 10, 64)
	return microseconds * int64(time.Microsecond), err == nil
}

// pushed starts xvizd, and has a sender push to it for as long as watch runs.
func (r *rig) pushed(ctx context.Context, s sender, watch func(context.Context, *process, bench.Target) error, args ...string) error {
	defer r.stopServers()
	server, err := r.startNew(ctx, args...)
	if err != nil {
		return err
	}
	conn, response, err := new(websocket.Dialer).DialContext(ctx, "ws://"+server.host+"/ingest/"+logName, nil)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	defer conn.Close()

	pushing, stop := context.WithCancel(ctx)
	defer stop()
	group, watching := errgroup.WithContext(pushing)
	group.Go(func() error { return s.push(watching, conn) })
	// The session exists once the first line is stored.
	if err = readAck(conn); err == nil {
		group.Go(func() error {
			for watching.Err() == nil {
				if err := readAck(conn); err != nil && watching.Err() == nil {
					return err
				}
			}
			return nil
		})
		// With no history, a thousand joiners' catching up stays out of the measured seconds.
		target := server.session("history=0")
		target.Stamp = sentTime
		err = watch(watching, server, target)
	}
	stop()
	_ = conn.SetReadDeadline(time.Now()) // It only hurries the reader.
	return errors.Join(err, group.Wait())
}

func (s sender) push(ctx context.Context, conn *websocket.Conn) error {
	const framePeriod = time.Second / defaultRate
	// As for the peer, the values are written out beforehand.
	values := make([][]byte, 100)
	for i := range values {
		for channel := 1; channel < signals; channel++ {
			values[i] = fmt.Appendf(values[i], ",%q:%v", channelName(channel), sample(channel, i))
		}
	}
	first := time.Now().Truncate(framePeriod).Add(framePeriod + s.phase)
	var line []byte
	for i := 0; ctx.Err() == nil; i++ {
		time.Sleep(time.Until(first.Add(time.Duration(i) * time.Second / time.Duration(s.hertz))))
		now := time.Now()
		line = fmt.Appendf(line[:0], `{"time":%d.%09d,"values":{%q:%d%s}}`, now.Unix(), now.Nanosecond(), channelName(0), now.UnixMicro(), values[i%len(values)])
		if err := conn.WriteMessage(websocket.TextMessage, line); err != nil {
			return err
		}
	}
	return nil
}

func readAck(conn *websocket.Conn) error {
	var ack struct{ Error string }
	if err := conn.ReadJSON(&ack); err != nil || ack.Error == "" {
		return err
	}
	return errors.New("a push was refused: " + ack.Error)
}
