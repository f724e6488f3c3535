package main

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"sync"
	"time"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/internal/names"
	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/xviz"
)

// serveLimit is the baseline called the limit: a gorilla server with its default
// settings that does nothing but write messages from memory.
func serveLimit(ctx context.Context, what string) (err error) {
	var serve func(*websocket.Conn)
	if what == "live" {
		serve, err = liveLimit(ctx)
	} else {
		serve, err = storedLimit(what)
	}
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	fmt.Printf("http://%s/\n", listener.Addr())
	context.AfterFunc(ctx, func() { listener.Close() })
	return http.Serve(listener, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if conn, err := new(websocket.Upgrader).Upgrade(w, r, nil); err == nil {
			defer conn.Close()
			serve(conn)
		}
	}))
}

// storedLimit answers every request with the whole log.
func storedLimit(dir string) (func(*websocket.Conn), error) {
	folder := os.DirFS(dir)
	listing, err := frames.List(folder)
	if err != nil {
		return nil, err
	}
	var messages [][]byte
	for _, file := range append([]frames.File{listing.Metadata}, listing.Updates...) {
		data, err := frames.Read(folder, file, nil)
		if err != nil {
			return nil, err
		}
		messages = append(messages, data)
	}
	done, err := xviz.Encode(&xviz.TransformLogDone{ID: requestID}, xviz.JSON)
	messages = append(messages, done)
	return func(conn *websocket.Conn) {
		for batch := messages[:1]; ; batch = messages[1:] {
			for _, data := range batch {
				if conn.WriteMessage(websocket.BinaryMessage, data) != nil {
					return
				}
			}
			if _, _, err := conn.ReadMessage(); err != nil {
				return
			}
		}
	}, err
}

// liveLimit sends every viewer a frame at each tick, prepared before it.
func liveLimit(ctx context.Context) (func(*websocket.Conn), error) {
	metadata, err := xviz.Encode(&xviz.Metadata{}, xviz.GLB)
	var queues sync.Map
	go eachTick(ctx, func(tick int64, i int) (func() error, error) { //nolint:errcheck // A failure shows as silence.
		data, err := xviz.Encode(updateOf(signalSet(rta.Seconds(tick), i, signals, names.TelemetryPrefix)), xviz.GLB)
		if err != nil {
			return nil, err
		}
		frame, err := websocket.NewPreparedMessage(websocket.BinaryMessage, data)
		return func() error {
			for queue := range queues.Range {
				select {
				case queue.(chan *websocket.PreparedMessage) <- frame:
				default:
				}
			}
			return nil
		}, err
	})
	return func(conn *websocket.Conn) {
		queue := make(chan *websocket.PreparedMessage, liveRate)
		queues.Store(queue, nil)
		defer queues.Delete(queue)
		for err := conn.WriteMessage(websocket.BinaryMessage, metadata); err == nil; {
			err = conn.WritePreparedMessage(<-queue)
		}
	}, err
}

// eachTick prepares for each multiple of the live period on the wall clock, and
// acts when it comes. A tick that has passed is not skipped, so lateness shows.
func eachTick(ctx context.Context, prepare func(tick int64, i int) (act func() error, err error)) error {
	const period = time.Second / liveRate
	first := time.Now().Truncate(period).Add(period)
	for i := 0; ctx.Err() == nil; i++ {
		tick := first.Add(time.Duration(i) * period)
		act, err := prepare(tick.UnixNano(), i)
		if err != nil {
			return err
		}
		time.Sleep(time.Until(tick))
		if err := act(); err != nil {
			return err
		}
	}
	return nil
}
