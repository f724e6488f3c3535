package main

import (
	"context"
	"encoding/binary"
	"fmt"
	"strconv"

	"github.com/gorilla/websocket"

	"github.com/xvizd/xvizd/cmd/internal/bench"
)

// foxgloveProtocol is as much of Foxglove's as a viewer of one topic needs.
var foxgloveProtocol = bench.Protocol{
	Subprotocols: []string{"foxglove.sdk.v1"},
	Greet: func(conn *websocket.Conn) error {
		var advertised struct{ Channels []struct{ ID int } }
		for len(advertised.Channels) == 0 {
			if err := conn.ReadJSON(&advertised); err != nil {
				return err
			}
		}
		const request = `{"op":"subscribe","subscriptions":[{"id":1,"channelId":%d}]}`
		return conn.WriteMessage(websocket.TextMessage, fmt.Appendf(nil, request, advertised.Channels[0].ID))
	},
	Stamp: func(data []byte) (int64, bool) {
		const messageData, logTimeAt = 1, 5
		if len(data) < logTimeAt+8 || data[0] != messageData {
			return 0, false
		}
		return int64(binary.LittleEndian.Uint64(data[logTimeAt:])), true
	},
}

// foxglove is the live peer, which has its sender in its own process.
func (r *rig) foxglove(ctx context.Context, s sender, watch func(context.Context, *process, bench.Target) error) error {
	defer r.stopServers()
	server, err := r.start(ctx, python, "cmd/benchtable/foxglove_peer.py", strconv.Itoa(s.hertz), strconv.Itoa(signals))
	if err != nil {
		return err
	}
	return watch(ctx, server, bench.Target{URL: "ws://" + server.host + "/", Protocol: foxgloveProtocol})
}
