package sim_test

import (
	"context"
	"errors"
	"flag"
	"io"
	"math"
	"os"
	"reflect"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/xvizd/xvizd/logs/sim"
	"github.com/xvizd/xvizd/rta"
)

var ctx = context.Background()

func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type parameter struct {
	rta.Parameter
	decoder *rta.Decoder
}

type demo struct {
	rta.Reader
	session    rta.Session
	config     rta.Config
	parameters map[string]parameter
	channels   []uint32
}

func open(identity string) demo {
	d := demo{Reader: must(sim.New().Open(ctx, identity)), parameters: map[string]parameter{}}
	d.session = must(d.Session(ctx))
	d.config = must(d.Config(ctx, d.session.ConfigBindings[0].Identifier))
	for _, app := range d.config {
		for _, p := range app.Parameters {
			d.parameters[p.ID] = parameter{p, must(rta.NewDecoder(app, &p))}
		}
		for _, channel := range app.Channels {
			d.channels = append(d.channels, channel.ID)
		}
	}
	slices.Sort(d.channels)
	return d
}

func join(whole, part rta.Column) rta.Column {
	return rta.Column{Channel: part.Channel, Type: part.Type, Times: append(whole.Times, part.Times...), Data: append(whole.Data, part.Data...)}
}

func (d demo) column(channel uint32, within rta.TimeRange) (whole rta.Column) {
	for part, err := range d.Samples(ctx, []uint32{channel}, within) {
		whole = join(whole, must(part, err))
	}
	return whole
}

func (d demo) values(id string, within rta.TimeRange) (times []int64, values []float64) {
	p := d.parameters[id]
	column := d.column(p.Channels[0], within)
	return column.Times, p.decoder.AppendValues(nil, column)
}

func (d demo) events(within rta.TimeRange) (all []rta.Event) {
	for e, err := range d.Events(ctx, within) {
		all = append(all, must(e, err))
	}
	return all
}

func (d demo) event(t *testing.T, description string) rta.Event {
	for _, e := range d.events(rta.AllTime()) {
		if slices.ContainsFunc(d.config[e.App].Events, func(def rta.EventDefinition) bool { return def.ID == e.DefinitionID && def.Description == description }) {
			return e
		}
	}
	t.Fatalf("there is no event %q", description)
	return rta.Event{}
}

func TestTheSourceListsAClosedLapAndAnOpenRig(t *testing.T) {
	source := sim.New()
	all := must(source.Sessions(ctx))
	if len(all) != 2 || all[0].Identity != sim.Lap || all[0].State != rta.Closed || all[1].Identity != sim.Rig || all[1].State != rta.Open {
		t.Errorf("got %+v", all)
	}
	_, noSession := source.Open(ctx, "other")
	_, noConfig := open(sim.Lap).Config(ctx, "other")
	if !errors.Is(noSession, rta.ErrNotFound) || !errors.Is(noConfig, rta.ErrNotFound) {
		t.Errorf("got %v and %v", noSession, noConfig)
	}
}

func TestEveryParameterMovesWithinItsRange(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, d := range []demo{open(sim.Lap), open(sim.Rig)} {
			time.Sleep(3 * time.Minute)
			for id, p := range d.parameters {
				times, values := d.values(id, rta.AllTime())
				if low, high := slices.Min(values), slices.Max(values); !(p.Min <= low && low < high && high <= p.Max) {
					t.Errorf("%s runs from %v to %v, and declares %v to %v", id, low, high, p.Min, p.Max)
				}
				if !slices.IsSorted(times) || len(slices.Compact(times)) != len(values) {
					t.Errorf("the times of %s do not ascend", id)
				}
			}
		}
	})
}

func TestSamplesDoNotDependOnHowTheyAreRead(t *testing.T) {
	d := open(sim.Lap)
	span, lost := *d.session.TimeRange, d.event(t, "Sensor lost").Time
	around := func(at int64) *rapid.Generator[int64] {
		return rapid.Map(rapid.Int64Range(-15_000, 15_000), func(ms int64) int64 { return at + ms*int64(time.Millisecond) })
	}
	whole := map[uint32]rta.Column{}
	for _, channel := range d.channels {
		whole[channel] = d.column(channel, rta.AllTime())
	}
	same := func(a, b rta.Column) bool { return slices.Equal(a.Times, b.Times) && slices.Equal(a.Data, b.Data) }
	rapid.Check(t, func(t *rapid.T) {
		instant := rapid.OneOf(around(span.Start), around(span.End), around(lost))
		within := rta.TimeRange{Start: instant.Draw(t, "start"), End: instant.Draw(t, "end")}
		within.End = min(within.End, within.Start+int64(20*time.Second))
		count := rapid.IntRange(1, 80).Draw(t, "count")
		for _, channel := range d.channels {
			if !same(d.column(channel, within), whole[channel].Within(within)) {
				t.Fatalf("the samples of channel %d differ", channel)
			}
			var latest rta.Column
			for _, column := range must(d.Latest(ctx, []uint32{channel, channel, 9999}, within.End, count)) {
				latest = join(latest, column)
			}
			past := whole[channel].Within(rta.TimeRange{End: within.End})
			if !same(latest, past.Slice(max(0, past.Len()-count), past.Len())) {
				t.Fatalf("the latest of channel %d differ", channel)
			}
		}
	})
}

func TestTheCarGoesWhereItsSpeedTakesIt(t *testing.T) {
	d := open(sim.Lap)
	if _, found := rta.FindPosition(d.config["GPS"].Parameters); !found || len(d.session.Laps) != 6 {
		t.Fatalf("position found: %v; laps: %v", found, d.session.Laps)
	}
	length := d.session.Details["lap length m"].(float64)
	for i, lap := range d.session.Laps[1:5] {
		within := rta.TimeRange{Start: lap.Start, End: d.session.Laps[i+2].Start}
		var driven, mapped float64
		_, speeds := d.values("Speed:Chassis", within)
		for _, kmh := range speeds {
			driven += kmh / 3.6 / 100
		}
		_, north := d.values("Latitude:GPS", within)
		_, east := d.values("Longitude:GPS", within)
		metres := func(a, b int) float64 {
			return 111_195 * math.Hypot(north[a]-north[b], (east[a]-east[b])*math.Cos(north[a]*math.Pi/180))
		}
		for j := 1; j < len(north); j++ {
			mapped += metres(j-1, j)
		}
		if gap := metres(0, len(north)-1); math.Abs(driven/length-1) > 0.01 || math.Abs(mapped/length-1) > 0.02 || gap > 10 {
			t.Errorf("lap %d: drove %.0f m and covered %.0f m of %.0f m, ending %.0f m from its start", lap.Number, driven, mapped, length, gap)
		}
	}
}

func TestEventsShowInTheData(t *testing.T) {
	d := open(sim.Lap)
	times, values := d.values("AccelVertical:Chassis", rta.AllTime())
	if strike, peak := d.event(t, "Kerb strike"), slices.Index(values, slices.Max(values)); times[peak] != strike.Time || math.Abs(values[peak]-strike.Values[0]) > 0.001 {
		t.Errorf("the peak is %v at %d, and the event %+v", values[peak], times[peak], strike)
	}
	silence := rta.TimeRange{Start: d.event(t, "Sensor lost").Time, End: d.event(t, "Sensor restored").Time}
	_, lost := d.values("TyreTempRR:Chassis", silence)
	if _, working := d.values("TyreTempRL:Chassis", silence); len(lost) != 0 || len(working) < 60 {
		t.Errorf("the lost sensor gave %d samples, and its neighbour %d", len(lost), len(working))
	}
}

func TestTheRigsFeedCarriesWhatIsReadLater(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := open(sim.Rig)
		feed := must(d.Reader.(rta.Follower).Follow(ctx))
		followed := rta.TimeRange{Start: time.Now().UnixNano() + 1}
		columns := map[uint32]rta.Column{}
		var events []rta.Event
		for began := time.Now(); time.Since(began) < 100*time.Second; {
			batch := must(feed.Next(ctx))
			for _, column := range batch.Columns {
				columns[column.Channel] = join(columns[column.Channel], column)
			}
			events, followed.End = append(events, batch.Events...), time.Now().UnixNano()
		}
		for _, channel := range d.channels {
			if !reflect.DeepEqual(columns[channel], d.column(channel, followed)) {
				t.Errorf("channel %d differs", channel)
			}
		}
		if alarm := d.event(t, "Exhaust temperature over its limit"); !followed.Contains(alarm.Time) || !reflect.DeepEqual(events, d.events(followed)) {
			t.Errorf("got the events %+v", events)
		}

		time.Sleep(time.Hour)
		if batch := must(feed.Next(ctx)); !batch.Missed {
			t.Error("an hour was not missed")
		}
		if _, err := feed.Next(must(ctx, feed.Close())); !errors.Is(err, io.EOF) {
			t.Errorf("after Close: %v", err)
		}
	})
}
