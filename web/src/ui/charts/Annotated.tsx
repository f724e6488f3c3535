import { contains, fractionOf, overlap, type Range, span } from '../../data/range';
import { alarmKey } from '../../protocol/alarms';
import { percent, useSession } from '../hooks';
import { eventsInPlaces } from '../Timeline';
import { stretch } from './Stack';

/** With more events than this in view, their lines would hide the data, so only the flags stay. */
const MOST_EVENT_LINES = 30;
/** Of the width: a flag with less room than this has no words. */
const LEAST_LABEL = 0.06;

/** A lane above the charts with the events and notes in view, each with a line down through them. */
export function EventLane({ range }: { range: Range }) {
  const { marks, annotations, clock } = useSession();
  const { notes } = annotations.noteList.value;
  if (marks.events.value.length + notes.length === 0) return null;
  const events = eventsInPlaces(marks.events.value, range);
  const flags = [
    ...events.map(({ time, text, priority }) => ({
      time,
      end: time,
      text,
      kind: events.length > MOST_EVENT_LINES ? 'event crowded' : 'event',
      priority,
      open: () => clock.seek(time),
    })),
    ...notes.map((note) => ({
      time: note.time,
      end: note.end_time ?? note.time,
      text: note.text,
      kind: 'note',
      priority: undefined,
      open: () => {
        annotations.openNote.value = note;
      },
    })),
  ]
    .filter(({ time, end }) => end >= range.start && time <= range.end)
    .sort((a, b) => a.time - b.time);
  return (
    <div class="event-lane">
      {flags.map(({ time, end, text, kind, priority, open }, index) => {
        const start = Math.max(time, range.start);
        const room = ((flags[index + 1]?.time ?? range.end) - start) / span(range);
        return (
          <div key={index} class={kind} data-priority={priority}>
            <div class="extent" style={stretch(range, { start, end })} />
            <button
              type="button"
              class="name"
              title={text}
              aria-label={text}
              style={{
                left: percent(fractionOf(range, start)),
                maxWidth: percent(Math.max(0, room)),
              }}
              onClick={open}
            >
              {room >= LEAST_LABEL && text}
            </button>
          </div>
        );
      })}
    </div>
  );
}

/** Shades the times at which an alarm on any of these streams held. */
export function AlarmSpans({ streams, range }: { streams: readonly string[]; range: Range }) {
  const { annotations, clock } = useSession();
  const spans = annotations.alarms.value.flatMap((alarm) => {
    const held = { start: alarm.start_time, end: alarm.end_time ?? clock.bounds.peek().end };
    const belongs = !alarm.streams?.length || alarm.streams.some((one) => streams.includes(one));
    const inView = contains(range, held.start) || contains(held, range.start);
    return belongs && inView ? [{ alarm, part: overlap(held, range) }] : [];
  });
  return (
    <>
      {spans.map(({ alarm, part }) => (
        <div
          key={alarmKey(alarm)}
          class="alarm-span name"
          data-severity={alarm.severity}
          style={stretch(range, part)}
        >
          {span(part) / span(range) >= LEAST_LABEL && alarm.alarm}
        </div>
      ))}
    </>
  );
}
