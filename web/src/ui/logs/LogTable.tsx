import { useState } from 'preact/hooks';
import { detailRows, formatDate, formatDuration } from '../../data/format';
import type { Alarm } from '../../protocol/alarms';
import type { LogEntry, LogList, LogOrder } from '../../protocol/log-list';
import { publicUrl } from '../../protocol/source';
import { Liveness } from '../../state/liveness';
import { formatLink } from '../../state/route';
import { worstFirst } from '../AlarmBanner';
import { CopyButton } from '../Icon';

/** When the data is from, or failing that when it was recorded. */
const dateOf = ({ date, start_time = 0 }: LogEntry) =>
  date && !formatDate(start_time) ? Date.parse(date) / 1000 : start_time;
const lengthOf = ({ start_time, end_time }: LogEntry) =>
  (end_time ?? Number.NaN) - (start_time ?? Number.NaN);

const HEADINGS: Record<LogOrder, string> = {
  name: 'Name',
  state: 'State',
  date: 'Date',
  length: 'Length',
  laps: 'Laps',
};

interface Props {
  list: LogList;
  /** Those that are raised now, on any log. */
  alarms: Alarm[];
  sort: LogOrder;
  onSort: (sort: LogOrder) => void;
  onMore: () => void;
}

export function LogTable({ list, alarms, sort, onSort, onMore }: Props) {
  return (
    <div class="card">
      <table class="log-table" aria-label="Logs">
        <thead>
          <tr>
            {(Object.keys(HEADINGS) as LogOrder[]).map((order) => (
              <th key={order} class={order === 'length' || order === 'laps' ? 'number' : undefined}>
                <button
                  type="button"
                  aria-pressed={order === sort}
                  title={`Sort by ${order}`}
                  onClick={() => onSort(order)}
                >
                  {HEADINGS[order]}
                </button>
              </th>
            ))}
            <th>Details</th>
            <th aria-label="WebSocket URL" />
          </tr>
        </thead>
        <tbody>
          {list.logs.map((log) => (
            <Row
              key={log.name}
              log={log}
              alarms={alarms.filter((alarm) => alarm.log === log.name)}
            />
          ))}
        </tbody>
      </table>
      {list.total > list.logs.length && (
        <button type="button" class="more" onClick={onMore}>
          Show more of {list.total}
        </button>
      )}
    </div>
  );
}

function Row({ log, alarms }: { log: LogEntry; alarms: Alarm[] }) {
  const [liveness] = useState(() => new Liveness());
  const [worst] = worstFirst(alarms);
  const { name, title, state, live, error, laps, alternates = [] } = log;
  const details = detailRows(log.details ?? {}).map(([key, text]) => `${key}: ${text}`);
  const troubled = error || ['failed', 'truncated', 'abandoned'].includes(state);
  const stoppedFor =
    live && log.end_time !== undefined ? liveness.stoppedFor(log.end_time, Date.now()) : undefined;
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
        {stoppedFor === undefined ? (
          <span class={live ? 'badge live' : troubled ? 'badge warn' : 'badge'}>
            {live && state === 'open' ? 'live' : state}
          </span>
        ) : (
          <span class="badge warn">{`No data for ${formatDuration(stoppedFor, 0)}`}</span>
        )}
        {worst && (
          <span
            class="badge alarm"
            data-severity={worst.severity}
            title={alarms.map(({ text }) => text).join('\n')}
          >
            {alarms.length > 1 ? `${alarms.length} alarms` : worst.alarm}
          </span>
        )}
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
