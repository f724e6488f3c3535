import { type Cell, heading, toCsv } from '../data/csv';
import type { Lap } from '../data/laps';
import type { Range } from '../data/range';
import { fetchSeries, numeric } from '../data/series';
import { countWhile } from '../data/sorted';
import { type StatisticsByStream, statisticsOf } from '../data/statistics';
import { type ApiQuery, request } from '../protocol/api';
import type { Session } from './session';

/** Some channels over some time. */
export interface Selection {
  range: Range;
  streams: readonly string[];
}

/** Whether this page's server answers for the log. Otherwise the page reads the samples itself. */
export const hasRoutes = ({ source, catalog }: Session): boolean =>
  'log' in source && catalog.peek().isTelemetry;

/** The lap's number and time are worked out for each frame, and have no samples. */
export const sampledStreams = (session: Session, streams: readonly string[]): string[] => {
  const catalog = session.catalog.value;
  return [...new Set(streams)].filter((stream) =>
    catalog.isTelemetry ? catalog.channels.has(stream) && !stream.startsWith('/lap/') : true,
  );
};

function queryOf({ source, maths }: Session, { range, streams }: Selection): ApiQuery {
  const log = 'log' in source ? source.log : undefined;
  return { log, ...range, stream: streams, ...maths.source.peek().options };
}

export async function seriesOver(session: Session, selection: Selection, signal?: AbortSignal) {
  const { clients, catalog, traces, hasPast } = session;
  const { range, streams } = selection;
  if (!hasPast) return new Map(streams.map((stream) => [stream, traces.get(stream).series(range)]));
  // A session on a growing log knows only the frames that were there when it began.
  if (session.clock.live.peek() && !catalog.peek().isTelemetry) clients.series.renew();
  const { isTelemetry } = catalog.peek();
  return fetchSeries(clients.series, { range, streams, isTelemetry, signal });
}

export interface StatisticsAnswer {
  streams: StatisticsByStream;
  laps?: { start_time: number; streams: StatisticsByStream }[];
}

/** Figures over every sample: in all, and for each of the laps if any are given. */
export async function statisticsOver(
  session: Session,
  selection: Selection,
  signal: AbortSignal,
  laps: readonly Lap[] = [],
): Promise<StatisticsAnswer> {
  if (selection.streams.length === 0) return { streams: {} };
  if (hasRoutes(session)) {
    const starts = laps.map(({ start }) => start).join();
    const byLap = session.marks.lineLaps.peek() ? { laps: starts } : { by: 'lap' };
    const query = { ...queryOf(session, selection), ...(laps.length > 0 && byLap) };
    return (await request('stats', query, { signal })).json();
  }
  const read = await seriesOver(session, selection, signal);
  const numbers = [...read].map(([stream, series]) => ({ stream, ...numeric(series) }));
  const between = (start: number, end: number) =>
    Object.fromEntries(
      numbers.map(({ stream, times, values }) => {
        const before = (bound: number) => countWhile(times, (time) => time < bound);
        return [stream, statisticsOf(values.slice(before(start), before(end)))];
      }),
    );
  return {
    streams: between(-Infinity, Infinity),
    laps: laps.map(({ start }, index) => ({
      start_time: start,
      streams: between(start, laps[index + 1]?.start ?? Infinity),
    })),
  };
}

/** Every sample, as a file. Only the server writes Parquet. */
export async function exportOf(session: Session, selection: Selection, format: 'csv' | 'parquet') {
  if (selection.streams.length === 0) throw new Error('Chart the channels that you want.');
  if (hasRoutes(session)) {
    return (await request('export', { ...queryOf(session, selection), format })).blob();
  }
  const rows = new Map<number, Cell[]>();
  const read = [...(await seriesOver(session, selection)).values()];
  read.forEach(({ times, values }, column) => {
    times.forEach((time, index) => {
      const row = rows.get(time) ?? [time, ...read.map(() => undefined)];
      row[column + 1] = values[index];
      rows.set(time, row);
    });
  });
  const names = selection.streams.map((stream) =>
    heading({ ...session.catalog.peek().channel(stream), label: stream }),
  );
  const sorted = [...rows].sort(([a], [b]) => a - b).map(([, row]) => row);
  return new Blob([toCsv([['Time (s)', ...names], ...sorted])]);
}
