package client_test

import (
	"context"
	"fmt"
	"log"

	"github.com/xvizd/xvizd/xviz"
	"github.com/xvizd/xvizd/xviz/client"
)

// Reads one signal of a log, from its start to its end.
func Example() {
	server := startServer() // Any XVIZ server will do.
	defer server.Close()

	ctx := context.Background()
	session, err := client.Dial(ctx, server.URL+"/demo-lap")
	if err != nil {
		log.Fatal(err)
	}
	defer session.Close()
	metadata, err := session.Metadata(ctx)
	if err != nil {
		log.Fatal(err)
	}

	request := xviz.TransformLog{Start: metadata.LogInfo.StartTime, End: metadata.LogInfo.EndTime, Streams: []string{"/speed"}}
	for update, err := range session.TransformLog(ctx, request) {
		if err != nil {
			log.Fatal(err)
		}
		for _, series := range update.Updates[0].TimeSeries {
			fmt.Println(series.Timestamp, series.Streams, series.Values.Doubles)
		}
	}
	// Output:
	// 1 [/speed] [10]
	// 2 [/speed] [20]
	// 3 [/speed] [30]
}
