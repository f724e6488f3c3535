import { useComputed } from '@preact/signals';
import { useMemo, useState } from 'preact/hooks';
import { formatDuration, formatSigned, inWords } from '../../data/format';
import { lapAt, lapTime, rankedLaps } from '../../data/laps';
import { countWhile } from '../../data/sorted';
import type { Note } from '../../protocol/notes';
import { showLap } from '../../state/moves';
import { ROUNDING } from '../../state/reading';
import { useSession } from '../hooks';
import { IconButton } from '../Icon';
import { Table } from './Table';

/** With more events than this, they can be searched. */
const FEW_EVENTS = 12;

export function Laps() {
  const session = useSession();
  const { marks, clock } = session;
  const current = useComputed(() => lapAt(marks.laps.value, clock.time.value + ROUNDING)).value;
  const ranked = rankedLaps(marks.laps.value, clock.bounds.peek());
  const [best] = ranked;
  return (
    <Table
      label="Laps"
      columns={[
        { title: 'Lap' },
        { title: 'Time', kind: 'number' },
        { title: 'Gap', kind: 'number' },
        { title: 'Start', kind: 'number' },
        { title: marks.laps.value.some(({ type }) => type) ? 'Type' : '', kind: 'wide' },
      ]}
      rows={marks.laps.value}
      current={current}
      onChoose={(lap) => showLap(session, lap)}
      cells={(lap) => [
        lap.number,
        formatDuration(lapTime(lap)),
        lap === best ? (
          <b class="best">best</b>
        ) : best && ranked.includes(lap) ? (
          formatSigned(lapTime(lap) - lapTime(best))
        ) : (
          ''
        ),
        formatDuration(lap.start - clock.origin.value, 1),
        inWords(lap.type),
      ]}
    />
  );
}

export function Events() {
  const { marks, clock } = useSession();
  const [search, setSearch] = useState('');
  const [events, live] = [marks.events.value, clock.live.value];
  const current = useComputed(() => {
    const now = clock.time.value + ROUNDING;
    return marks.events.value[countWhile(marks.events.value, ({ time }) => time <= now) - 1];
  }).value;
  const rows = useMemo(() => {
    const found = events.filter(({ priority, source, text }) =>
      `${priority} ${source} ${text}`.toLowerCase().includes(search.toLowerCase()),
    );
    return live ? found.reverse() : found;
  }, [events, search, live]);
  if (events.length === 0) return <p class="empty">{live ? 'No events yet.' : 'No events.'}</p>;
  return (
    <>
      {events.length > FEW_EVENTS && (
        <input
          class="pane-search"
          type="search"
          aria-label="Search events"
          placeholder={`Search ${events.length.toLocaleString('en')} events`}
          value={search}
          onInput={(event) => setSearch(event.currentTarget.value)}
        />
      )}
      <Table
        label="Events"
        columns={[
          { title: 'Time', kind: 'number' },
          { title: 'Event', kind: 'wide' },
        ]}
        rows={rows}
        current={current}
        onChoose={({ time }) => clock.seek(time)}
        cells={({ time, priority, source, text }) => [
          formatDuration(time - clock.origin.value),
          <span
            key="event"
            title={[text, source, priority && `${priority} priority`].filter(Boolean).join('\n')}
          >
            <span class="dot" role="img" aria-label={priority} data-priority={priority} />
            {text}
          </span>,
        ]}
      />
    </>
  );
}

export function Notes() {
  const { annotations, clock } = useSession();
  const goTo = ({ time, end_time }: Note) => {
    clock.mark.value = end_time;
    clock.seek(time);
  };
  return (
    <Table
      label="Notes"
      columns={[
        { title: 'Time', kind: 'number' },
        { title: 'Note', kind: 'wide' },
        { title: 'By' },
        { title: '' },
      ]}
      rows={annotations.noteList.value.notes}
      onChoose={goTo}
      cells={(note) => [
        formatDuration(note.time - clock.origin.value),
        note.text,
        note.author ?? '',
        <IconButton
          key="open"
          icon="edit"
          label="Open the note"
          onClick={() => {
            annotations.openNote.value = note;
          }}
        />,
      ]}
    />
  );
}
