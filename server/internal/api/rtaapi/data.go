package rtaapi

import (
	"bufio"
	"context"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/rta/wire"
)

const (
	// tileSpan cuts time into a grid that no chunk crosses. Chunks are made a
	// whole tile at a time, so they have the same bounds for every request.
	tileSpan = int64(10 * time.Second)
	// channelsAtOnce bounds the tiles that one response holds in memory.
	channelsAtOnce = 256
)

// tileOf returns the tile that holds an instant.
func tileOf(t int64) rta.TimeRange {
	into := (t%tileSpan + tileSpan) % tileSpan
	return rta.TimeRange{
		Start: max(t, math.MinInt64+into) - into,
		End:   min(t, math.MaxInt64-(tileSpan-1-into)) + (tileSpan - 1 - into),
	}
}

func (a *API) serveSamples(w http.ResponseWriter, r *http.Request) error {
	kind := rta.ChannelSource(r.PathValue("kind"))
	if kind != rta.Timestamped && kind != rta.Periodic && kind != rta.Row {
		return fmt.Errorf("data of kind %.40q (there are timestamped, periodic, row and events): %w", kind, rta.ErrNotFound)
	}
	list, err := wire.ParseChannelList(r.PathValue("channels"))
	if err != nil {
		return badRequest("%w", err)
	}
	return a.serveChunks(w, r, func(ctx context.Context, d dataRequest) error {
		channels, err := a.configs.channelsOf(ctx, d.reader, d.session)
		if err != nil {
			return err
		}
		var ids []uint32
		for id, channel := range channels {
			if channel.Source == kind && list.Contains(id) {
				ids = append(ids, id)
			}
		}
		slices.Sort(ids)
		for group := range slices.Chunk(ids, channelsAtOnce) {
			if err := d.writeSamples(ctx, group, channels); err != nil {
				return err
			}
		}
		return nil
	})
}

func (a *API) serveEvents(w http.ResponseWriter, r *http.Request) error {
	return a.serveChunks(w, r, func(ctx context.Context, d dataRequest) error { return d.writeEvents(ctx) })
}

// dataRequest is a request to a data route, ready to be answered.
type dataRequest struct {
	reader  rta.Reader
	session rta.Session
	// read is the range asked for, widened to whole tiles once the session has finished.
	read rta.TimeRange
	out  *wire.ChunkWriter
}

func (a *API) serveChunks(w http.ResponseWriter, r *http.Request, write func(context.Context, dataRequest) error) error {
	within, err := rangeAskedFor(r)
	if err != nil {
		return err
	}
	reader, session, err := a.open(r.Context(), r.PathValue("identity"))
	if err != nil {
		return err
	}
	defer reader.Close()
	w.Header().Set("Content-Type", wire.ChunkedMediaType)
	if within.Empty() || r.Method == http.MethodHead {
		return nil
	}
	body := &startedWriter{ResponseWriter: w, idle: a.Limits.IdleTime}
	buffered := bufio.NewWriterSize(body, 64<<10)
	d := dataRequest{reader, session, within, wire.NewChunkWriter(buffered, within)}
	if session.State.Finished() {
		d.read = tileOf(within.Start).Union(tileOf(within.End))
	}
	if err = write(r.Context(), d); err == nil {
		err = buffered.Flush()
	}
	if err != nil && body.started {
		if r.Context().Err() == nil {
			a.Logger.Warn("RTA response cut short", "path", r.URL.Path, "error", err)
		}
		// Chunks have no terminator: only a broken response tells the client that some are missing.
		panic(http.ErrAbortHandler)
	}
	return err
}

// startedWriter notes whether a response has begun, and gives up on a client that stops reading.
type startedWriter struct {
	http.ResponseWriter
	idle    time.Duration
	started bool
}

func (w *startedWriter) Write(p []byte) (int, error) {
	w.started = true
	// Not every ResponseWriter has deadlines.
	_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Now().Add(w.idle))
	return w.ResponseWriter.Write(p)
}

func rangeAskedFor(r *http.Request) (rta.TimeRange, error) {
	within := rta.AllTime()
	for key, bound := range map[string]*int64{"start": &within.Start, "end": &within.End} {
		if value := r.URL.Query().Get(key); value != "" {
			var err error
			if *bound, err = strconv.ParseInt(value, 10, 64); err != nil {
				return within, badRequest("%s: %.40q is not a whole number of nanoseconds", key, value)
			}
		}
	}
	return within, nil
}

func (d dataRequest) writeSamples(ctx context.Context, ids []uint32, channels wire.Channels) error {
	tiles := make([]rta.Column, len(ids))
	for column, err := range d.reader.Samples(ctx, ids, d.read) {
		if err != nil {
			return err
		}
		i, asked := slices.BinarySearch(ids, column.Channel)
		for asked && column.Len() > 0 {
			tile, bounds := &tiles[i], tileOf(column.Times[0])
			if tile.Len() > 0 && !bounds.Contains(tile.Times[0]) {
				if err := d.out.WriteColumn(*tile, channels[tile.Channel]); err != nil {
					return err
				}
				*tile = rta.Column{Times: tile.Times[:0], Data: tile.Data[:0]}
			}
			part := column.Within(bounds)
			*tile = rta.Column{Channel: part.Channel, Type: part.Type, Times: append(tile.Times, part.Times...), Data: append(tile.Data, part.Data...)}
			column = column.Slice(max(1, part.Len()), column.Len())
		}
	}
	for _, tile := range tiles {
		if err := d.out.WriteColumn(tile, channels[tile.Channel]); err != nil {
			return err
		}
	}
	return nil
}

func (d dataRequest) writeEvents(ctx context.Context) error {
	var tile []rta.Event
	for event, err := range d.reader.Events(ctx, d.read) {
		if err != nil {
			return err
		}
		if len(tile) > 0 && !tileOf(tile[0].Time).Contains(event.Time) {
			if err := d.out.WriteEvents(tile); err != nil {
				return err
			}
			tile = tile[:0]
		}
		tile = append(tile, event)
	}
	return d.out.WriteEvents(tile)
}
