package mapping

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/xvizd/xvizd/internal/nanos"
	"github.com/xvizd/xvizd/rta"
	"github.com/xvizd/xvizd/server/backend"
	"github.com/xvizd/xvizd/xviz"
)

// sofar returns the frames that have gone out, without letting any time pass.
func (v *viewer) sofar() (updates []*xviz.StateUpdate) {
	v.Lock()
	defer v.Unlock()
	for _, message := range v.messages {
		if update, ok := message.(*xviz.StateUpdate); ok && update.UpdateType != xviz.Persistent {
			updates = append(updates, update)
		}
	}
	return updates
}

func TestAFrameGoesOutWithItsLastSampleAtAnyRateAndPhase(t *testing.T) {
	const period = 50 * milli
	for _, interval := range []int64{second, period, 10 * milli, milli} {
		for _, phase := range []int64{0, 1, 17*milli + 300, period - 1} {
			t.Run(fmt.Sprint(time.Duration(interval), "+", time.Duration(phase)), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					r := newRig(t)
					r.push(signal("v", 1000*second+phase-200*interval, interval, 200, func(float64) float64 { return -1 }))
					v := r.watch(backend.DefaultOptions())
					for i := range max(8, 2*period/interval) {
						at := 1000*second + phase + i*interval
						time.Sleep(time.Duration(interval))
						r.push(numbers("v", []int64{at}, float64(i)))
						got, frame := lastOf(t, readings(v.sofar(), "/telemetry/v")), nanos.Ceil(at, period)
						if isLast := at+interval > frame; isLast != (got == reading{rta.Seconds(frame), float64(i)}) {
							t.Fatalf("after sample %d, for the frame at %v, the view shows %v", i, rta.Seconds(frame), got)
						}
					}
				})
			})
		}
	}
}

func TestJitterAroundTheGridSeldomHoldsASampleBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const period, count = 50 * milli, 100
		r, random, held := newRig(t), rand.New(rand.NewPCG(1, 1)), 0
		v := r.watch(backend.DefaultOptions())
		for i := range int64(count) {
			time.Sleep(time.Duration(period))
			at := 1000*second + i*period + random.Int64N(2*milli) - milli
			r.push(numbers("v", []int64{at}, float64(i)))
			got := lastOf(t, readings(v.sofar(), "/telemetry/v"))
			if got.value != float64(i) {
				held++
			}
			if frame := rta.Nanos(got.time); frame%period != 0 || frame > at+2*period {
				t.Fatalf("the sample at %d gave a frame at %d", at, frame)
			}
		}
		if v.syncView(t); held > count/10 {
			t.Errorf("%d of %d samples were held back", held, count)
		}
	})
}

func TestAFrameWaitsForEveryChannelThatIsDueButNotForOneThatHasStopped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		for _, name := range []string{"a", "b", "stopped"} {
			r.push(numbers(name, []int64{998*second + milli, 999*second + milli}, 0, 0))
		}
		r.push(numbers("a", []int64{1000*second + milli}, 0), numbers("b", []int64{1000*second + milli}, 0))
		v := r.watch(backend.DefaultOptions())
		time.Sleep(time.Second)
		shown := func(name string) reading { return lastOf(t, readings(v.sofar(), "/telemetry/"+name)) }
		if r.push(numbers("a", []int64{1001*second + milli}, 1)); shown("a") != (reading{1001, 0.0}) {
			t.Errorf("with b yet to come, a shows %v", shown("a"))
		}
		r.push(numbers("b", []int64{1001*second + milli}, 1))
		if got := []reading{shown("a"), shown("b")}; !slices.Equal(got, []reading{{1001.05, 1.0}, {1001.05, 1.0}}) {
			t.Errorf("the view shows %v", got)
		}
	})
}

func TestFramesBetweenSlowSamplesFollowTheClockAndStopShortOfTheNext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		r.push(signal("v", 998*second+17*milli, second, 3, identity))
		v := r.watch(backend.DefaultOptions())
		time.Sleep(time.Second)
		r.push(numbers("v", []int64{1001*second + 17*milli}, 3))
		for _, step := range []struct {
			pause time.Duration
			frame float64
		}{{500 * time.Millisecond, 1001.5}, {time.Minute, 1002}} {
			time.Sleep(step.pause)
			if got := lastOf(t, readings(v.sofar(), "/telemetry/v")); got != (reading{step.frame, 3.0}) {
				t.Errorf("after another %v the view shows %v", step.pause, got)
			}
		}
		// One that was not due is not lost to the frames that went ahead.
		r.push(numbers("v", []int64{1001*second + 300*milli}, 4))
		time.Sleep(time.Second)
		if got := lastOf(t, readings(v.sofar(), "/telemetry/v")); got.value != 4.0 {
			t.Errorf("the view shows %v", got)
		}
	})
}
