package main

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/logs/frames"
	"github.com/xvizd/xvizd/xviz"
)

// serveLimit is a baseline: a gorilla server with its default settings that does nothing but write
// a log's files. The limit has them in memory, and the bare server reads each as it sends it.
func serveLimit(ctx context.Context, dir string, bare bool) error {
	listing, err := frames.List(os.DirFS(dir))
	if err != nil {
		return err
	}
	files := append([]frames.File{listing.Metadata}, listing.Updates...)
	read := func(file frames.File) ([]byte, error) { return os.ReadFile(filepath.Join(dir, file.Name())) }
	if !bare {
		held := map[frames.File][]byte{}
		for _, file := range files {
			if held[file], err = read(file); err != nil {
				return err
			}
		}
		read = func(file frames.File) ([]byte, error) { return held[file], nil }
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
			answerWith(conn, files, read)
		}
	}))
}

// answerWith sends a log's metadata, and answers every request with all its updates.
func answerWith(conn *websocket.Conn, files []frames.File, read func(frames.File) ([]byte, error)) {
	done, err := xviz.Encode(&xviz.TransformLogDone{ID: requestID}, xviz.JSON)
	send := func(file frames.File) {
		var data []byte
		if data, err = read(file); err == nil {
			err = conn.WriteMessage(websocket.BinaryMessage, data)
		}
	}
	for send(files[0]); err == nil; {
		_, _, err = conn.ReadMessage()
		for i := 1; i < len(files) && err == nil; i++ {
			send(files[i])
		}
		if err == nil {
			err = conn.WriteMessage(websocket.BinaryMessage, done)
		}
	}
}
