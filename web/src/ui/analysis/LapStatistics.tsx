import type { Channel } from '../../data/catalog';
import { heading } from '../../data/csv';
import { formatDuration, formatValue } from '../../data/format';
import { type Lap, lapTime } from '../../data/laps';
import { type Range, span } from '../../data/range';
import type { StatisticsByStream } from '../../data/statistics';
import { showLap } from '../../state/moves';
import { statisticsOver } from '../../state/questions';
import { useExport, useFetchedOver, useSession } from '../hooks';
import { Outcome } from './Outcome';

const FIGURES = ['min', 'max', 'mean', 'stddev'] as const;
/** Seconds by which two accounts of a lap's start may differ in rounding. */
const SAME_START = 1e-3;

interface Row {
  name: string;
  seconds: number;
  lap?: Lap;
  streams?: StatisticsByStream;
}

/** The charted channels' figures in each lap, and in the time in view. */
export function LapStatistics({ channels, view }: { channels: Channel[]; view: Range }) {
  const session = useSession();
  const laps = session.marks.laps.value;
  const streams = channels.map(({ stream }) => stream);
  const inputs = [streams.join('\n')];
  const inView = useFetchedOver(
    view,
    async (range, signal) => ({
      range,
      ...(await statisticsOver(session, { range, streams }, signal)),
    }),
    inputs,
  );
  // A lap that is still being driven joins the table when it ends.
  const finished = session.clock.live.value ? laps.filter(({ end }) => end !== undefined) : laps;
  const end = finished.at(-1)?.end ?? session.clock.bounds.peek().end;
  const byLap = useFetchedOver(
    { start: finished[0]?.start ?? 0, end: finished.length > 0 ? end : 0 },
    async (range, signal) =>
      finished.length > 0
        ? (await statisticsOver(session, { range, streams }, signal, laps)).laps
        : [],
    [...inputs, JSON.stringify(laps)],
  );
  if (channels.length === 0) return <p class="empty">Chart channels to see their figures.</p>;
  const fetched = {
    ...inView,
    error: inView.error ?? byLap.error,
    outdated: inView.outdated || byLap.outdated,
  };
  const lapRows = finished.map((lap) => ({
    name: `Lap ${lap.number}`,
    seconds: lapTime(lap),
    lap,
    streams: byLap.value?.find(({ start_time }) => Math.abs(start_time - lap.start) < SAME_START)
      ?.streams,
  }));
  return (
    <Outcome fetched={fetched}>
      {({ range, streams }) => (
        <Figures
          channels={channels}
          range={range}
          rows={[...lapRows, { name: 'In view', seconds: span(range), streams }]}
        />
      )}
    </Outcome>
  );
}

function Figures({ channels, range, rows }: { channels: Channel[]; range: Range; rows: Row[] }) {
  const session = useSession();
  const columns = channels.flatMap((channel) => FIGURES.map((figure) => ({ channel, figure })));
  const figuresOf = ({ streams }: Row) =>
    columns.map(({ channel, figure }) => streams?.[channel.stream]?.[figure]);
  useExport({
    name: 'statistics',
    range,
    streams: channels.map(({ stream }) => stream),
    table: () => [
      ['Lap', 'Time (s)', ...columns.map(({ channel, figure }) => `${heading(channel)} ${figure}`)],
      ...rows.map((row) => [row.name, row.seconds || undefined, ...figuresOf(row)]),
    ],
  });
  return (
    <div class="scroll">
      <table class="data statistics" aria-label="Statistics">
        <thead>
          <tr>
            <th colSpan={2} />
            {channels.map((channel) => (
              <th key={channel.stream} colSpan={FIGURES.length} class="first">
                {heading(channel)}
              </th>
            ))}
          </tr>
          <tr>
            <th />
            <th class="number">Time</th>
            {columns.map(({ figure }, index) => (
              <th key={index} class={figure === 'min' ? 'number first' : 'number'}>
                {figure === 'stddev' ? 'σ' : figure}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={row.lap?.start ?? 'view'}>
              <td>
                {row.lap ? (
                  <button type="button" onClick={() => row.lap && showLap(session, row.lap)}>
                    {row.name}
                  </button>
                ) : (
                  <b>{row.name}</b>
                )}
              </td>
              <td class="number">{formatDuration(row.seconds)}</td>
              {figuresOf(row).map((figure, index) => (
                <td key={index} class={index % FIGURES.length === 0 ? 'number first' : 'number'}>
                  {formatValue(figure, undefined, Number.isInteger(figure) ? 0 : 4)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
