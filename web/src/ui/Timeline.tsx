import { useComputed } from '@preact/signals';
import { useRef } from 'preact/hooks';
import type { LogEvent } from '../data/events';
import { formatDuration } from '../data/format';
import { lapRange, lapTime, rankedLaps } from '../data/laps';
import { atFraction, contains, fractionOf, type Range, span } from '../data/range';
import { showLap } from '../state/moves';
import { stretch } from './charts/Stack';
import { drag, fractionAcross } from './drag';
import { percent, useSession } from './hooks';

/** Events closer together than one of this many places share a mark. */
const EVENT_PLACES = 200;
const PRIORITIES = ['medium', 'high'];

export function Timeline() {
  const { clock } = useSession();
  const track = useRef<HTMLDivElement>(null);
  const [bounds, time, view] = [clock.bounds.value, clock.time.value, clock.view.value];
  const scrub = (event: PointerEvent) =>
    clock.seek(atFraction(clock.bounds.peek(), fractionAcross(track.current, event)));
  return (
    <div class="timeline">
      <LapMarks />
      <div
        ref={track}
        class="track"
        role="slider"
        tabIndex={0}
        aria-label="Timeline"
        aria-valuemin={0}
        aria-valuemax={span(bounds)}
        aria-valuenow={time - bounds.start}
        aria-valuetext={formatDuration(time - bounds.start)}
        onPointerDown={(event) => {
          scrub(event);
          drag(event, scrub);
        }}
      >
        {span(view) < span(bounds) && <div class="window" style={stretch(bounds, view)} />}
        <div class="handle" style={{ left: percent(fractionOf(bounds, time)) }} />
      </div>
      <EventMarks />
    </div>
  );
}

/** A live log's end moves many times a second, which its marks need not follow. */
function useSteadyBounds() {
  const { clock } = useSession();
  const end = useComputed(() =>
    clock.live.value ? Math.ceil(clock.bounds.value.end) : clock.bounds.value.end,
  );
  return { start: clock.origin.value, end: end.value };
}

function LapMarks() {
  const session = useSession();
  const bounds = useSteadyBounds();
  const laps = session.marks.laps.value;
  const [best] = rankedLaps(laps, session.clock.bounds.peek());
  if (laps.length === 0) return null;
  return (
    <div class="lap-marks">
      {laps.map((lap) => (
        <button
          key={lap.start}
          type="button"
          tabIndex={-1}
          class={lap === best ? 'best' : undefined}
          style={stretch(bounds, lapRange(lap, bounds))}
          title={`Lap ${lap.number}: ${formatDuration(lapTime(lap))}`}
          onClick={() => showLap(session, lap)}
        >
          {lap.number}
        </button>
      ))}
    </div>
  );
}

/** The events in a range, less those that would hide a more important one. */
export function eventsInPlaces(events: readonly LogEvent[], range: Range): LogEvent[] {
  const rank = (event?: LogEvent) => (event ? PRIORITIES.indexOf(event.priority) : -Infinity);
  const places = new Map<number, LogEvent>();
  for (const event of events) {
    // Places lie on multiples of their width, so that a scrolling view keeps the same events.
    const place = Math.round((event.time / (span(range) || 1)) * EVENT_PLACES);
    if (contains(range, event.time) && rank(event) > rank(places.get(place)))
      places.set(place, event);
  }
  return [...places.values()];
}

function EventMarks() {
  const { marks, clock } = useSession();
  const bounds = useSteadyBounds();
  const events = eventsInPlaces(marks.events.value, bounds);
  if (events.length === 0) return null;
  return (
    <div class="event-marks">
      {events.map((event) => (
        <button
          key={event.time}
          type="button"
          tabIndex={-1}
          data-priority={event.priority}
          style={{ left: percent(fractionOf(bounds, event.time)) }}
          title={event.text}
          aria-label={event.text}
          onClick={() => clock.seek(event.time)}
        />
      ))}
    </div>
  );
}
