package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/xvizd/xvizd/cmd/internal/bench"
	"github.com/xvizd/xvizd/internal/names"
	"github.com/xvizd/xvizd/internal/wait"
	"github.com/xvizd/xvizd/logs/store"
)

const archiveRecordings = 10_000

func makeArchive(dir string) error {
	recordings, err := store.Open(dir, store.Options{})
	if err != nil {
		return err
	}
	defer recordings.Close()
	var group errgroup.Group
	group.SetLimit(16) // Most of each is waiting for the disk.
	for i := range archiveRecordings {
		group.Go(func() error {
			return dataSet{seconds: 1, channels: 10, hertz: 10}.recordAs(recordings, fmt.Sprintf("cell-%d/run-%d", i%8, i))
		})
	}
	return group.Wait()
}

func (p *process) get(path string) error {
	response, err := http.Get("http://" + p.host + path)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if _, err = io.Copy(io.Discard, response.Body); err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s gave %s", path, response.Status)
	}
	return err
}

// archive measures starting on many recordings, and listing them.
func (r *rig) archive(ctx context.Context) error {
	data := filepath.Join(r.dir, "archive")
	defer os.RemoveAll(data)
	if err := makeArchive(filepath.Join(data, names.RecordingsFolder)); err != nil {
		return err
	}
	var server *process
	starting := func(data, path string) trial {
		return func(int) (_ time.Duration, err error) {
			r.stopServers()
			began := time.Now()
			if server, err = r.start(ctx, r.xvizd, "serve", "--port", "0", "--data", data); err == nil {
				err = server.get(path)
			}
			return time.Since(began), err
		}
	}
	// None of these lives long enough to make the catalog.
	times, err := alternate(0, 3*r.runs, starting(data, "/healthz"), starting(filepath.Join(r.dir, "no-archive"), "/healthz"))
	if err != nil {
		return err
	}
	fmt.Println(atMost("Start with 10,000 recordings, until `/healthz` answers", times[0], times[1], "none:", 2))

	opening, errOpening := starting(data, "/api/logs")(0)
	recalling, err := starting(data, "/api/logs")(0)
	if err = errors.Join(errOpening, err); err != nil {
		return err
	}
	fmt.Println(asFast("… until they are listed, from the catalog", recalling, opening, "making it", 0).withoutTarget())

	// A folder that has only just changed has each file looked at for every listing.
	if err := wait.Sleep(ctx, 3*time.Second); err != nil {
		return err
	}
	for _, listing := range []struct{ work, query string }{
		{"… processor time to list them all again", ""}, {"… to list the viewer's first page", "?sort=date&limit=200"},
	} {
		const listings, most = 50, 40 * time.Millisecond
		before, err := server.processorTime()
		for i := 0; i < listings && err == nil; i++ {
			err = server.get("/api/logs" + listing.query)
		}
		after, errAfter := server.processorTime()
		if err = errors.Join(err, errAfter); err != nil {
			return err
		}
		each := (after - before) / listings
		fmt.Println(line{work: listing.work, ours: bench.Duration(each), target: "≤ " + bench.Duration(most), met: each <= most})
	}
	return nil
}
