import { useState } from 'preact/hooks';
import { detailRows, formatDate, formatDuration } from '../../data/format';
import type { LogEntry } from '../../protocol/log-list';
import { publicUrl } from '../../protocol/source';
import { formatLink } from '../../state/route';
import { CopyButton } from '../Icon';

const PAGE = 200;

/** When the data is from, or failing that when it was recorded. */
const dateOf = ({ date, start_time = 0 }: LogEntry) =>
  date && !formatDate(start_time) ? Date.parse(date) / 1000 : start_time;
const lengthOf = ({ start_time, end_time }: LogEntry) =>
  (end_time ?? Number.NaN) - (start_time ?? Number.NaN);

type Order = (a: LogEntry, b: LogEntry) => number;

const byName: Order = (a, b) => a.name.localeCompare(b.name, undefined, { numeric: true });

const ORDERS = {
  Name: byName,
  State: (a, b) => a.state.localeCompare(b.state),
  Date: (a, b) => dateOf(b) - dateOf(a),
  Length: (a, b) => (lengthOf(b) || 0) - (lengthOf(a) || 0),
  Laps: (a, b) => (b.laps ?? 0) - (a.laps ?? 0),
} satisfies Record<string, Order>;

type Heading = keyof typeof ORDERS;

/** Live sources come first in any order. */
export function LogTable({ logs }: { logs: LogEntry[] }) {
  const [heading, setHeading] = useState<Heading>('Date');
  const [count, setCount] = useState(PAGE);
  const sorted = logs.toSorted(
    (a, b) => Number(b.live) - Number(a.live) || ORDERS[heading](a, b) || byName(a, b),
  );
  return (
    <div class="card">
      <table class="log-table" aria-label="Logs">
        <thead>
          <tr>
            {(Object.keys(ORDERS) as Heading[]).map((title) => (
              <th key={title} class={title === 'Length' || title === 'Laps' ? 'number' : undefined}>
                <button
                  type="button"
                  aria-pressed={title === heading}
                  title={`Sort by ${title.toLowerCase()}`}
                  onClick={() => setHeading(title)}
                >
                  {title}
                </button>
              </th>
            ))}
            <th>Details</th>
            <th aria-label="WebSocket URL" />
          </tr>
        </thead>
        <tbody>
          {sorted.slice(0, count).map((log) => (
            <Row key={log.name} log={log} />
          ))}
        </tbody>
      </table>
      {sorted.length > count && (
        <button type="button" class="more" onClick={() => setCount(count + PAGE)}>
          Show more of {sorted.length}
        </button>
      )}
    </div>
  );
}

function Row({ log }: { log: LogEntry }) {
  const { name, title, state, live, error, laps, alternates = [] } = log;
  const details = detailRows(log.details ?? {}).map(([key, text]) => `${key}: ${text}`);
  const troubled = error || ['failed', 'truncated', 'abandoned'].includes(state);
  return (
    <tr>
      <td class="log-name">
        <a href={formatLink({ source: { log: name } })}>{name || title || 'This folder'}</a>
        {name && title && !name.endsWith(title) && <small>{title}</small>}
        {alternates.map((other) => (
          <small key={other}>
            also as <a href={formatLink({ source: { log: other } })}>{other}</a>
          </small>
        ))}
      </td>
      <td>
        <span class={live ? 'badge live' : troubled ? 'badge warn' : 'badge'}>
          {live && state === 'open' ? 'live' : state}
        </span>
      </td>
      <td>{formatDate(dateOf(log)).slice(0, 16)}</td>
      <td class="number">
        {lengthOf(log) >= 0 ? formatDuration(lengthOf(log), lengthOf(log) < 10 ? 1 : 0) : ''}
      </td>
      <td class="number">{laps || ''}</td>
      <td class={error ? 'details bad' : 'details'} title={error ?? details.join('\n')}>
        <span>{error ?? details.join(' · ')}</span>
      </td>
      <td>
        <CopyButton
          icon="copy"
          label="Copy the WebSocket URL"
          text={() => publicUrl({ log: name }).href}
        />
      </td>
    </tr>
  );
}
