// Package probetest runs a server that says what a test tells it to, right or wrong.
package probetest

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/xviz"
)

// Hangup takes a message's place in a script, and closes the socket with no farewell.
const Hangup = "hang up"

// Done ends the answer to the request that a probe sends.
const Done = `{"type":"xviz/transform_log_done","data":{"id":"0"}}`

// Script is what a server sends.
type Script struct {
	// Greeting is sent on connect.
	Greeting []string
	// Answer, if set, returns the answer to each message from the client.
	Answer func(xviz.Message) []string
}

// Log returns a script that greets with metadata and answers any request with the rest.
func Log(metadata string, answer ...string) Script {
	return Script{Greeting: []string{metadata}, Answer: func(xviz.Message) []string { return answer }}
}

// Serve plays the script on every connection until the test ends, and returns its URL.
func Serve(t *testing.T, script Script) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		conn, err := new(websocket.Upgrader).Upgrade(w, r, nil)
		if err != nil {
			return
		}
		defer conn.Close()
		for messages := script.Greeting; send(conn, messages); {
			_, data, err := conn.ReadMessage()
			if err != nil {
				return
			}
			messages = nil
			if request, _ := xviz.Decode(data); script.Answer != nil {
				messages = script.Answer(request)
			}
		}
	}))
	t.Cleanup(server.Close)
	return "ws" + strings.TrimPrefix(server.URL, "http")
}

func send(conn *websocket.Conn, messages []string) bool {
	for _, message := range messages {
		if message == Hangup || conn.WriteMessage(websocket.BinaryMessage, []byte(message)) != nil {
			return false
		}
	}
	return true
}
