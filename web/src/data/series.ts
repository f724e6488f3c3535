import type { LogClient } from '../protocol/log-client';
import type { Scalar } from '../protocol/messages';
import { forEachSample } from './frame';
import { contains, type Range } from './range';

/** Every sample of a channel over some time, in order. */
export interface Series<T = number> {
  times: number[];
  values: T[];
}

export interface SeriesQuery {
  range: Range;
  streams: readonly string[];
  /** Whether the server takes `samples` and `rate`. Any other sends every sample. */
  isTelemetry: boolean;
  signal?: AbortSignal;
}

/** More than this, in all, would take the page too long to fetch and hold. */
const MAX_SAMPLES = 3_000_000;

export async function fetchSeries(
  client: LogClient,
  { range, streams, isTelemetry, signal }: SeriesQuery,
): Promise<Map<string, Series<Scalar>>> {
  const found = new Map<string, Series<Scalar>>(
    streams.map((stream) => [stream, { times: [], values: [] }]),
  );
  if (streams.length === 0) return found;
  const options = isTelemetry ? { streams, samples: 'all', rate: 1 } : undefined;
  const full = new AbortController();
  const stop = AbortSignal.any(signal ? [signal, full.signal] : [full.signal]);
  let count = 0;
  await client.read({ ...range, streams, options, signal: stop }, (update) => {
    for (const set of update.updates ?? []) {
      forEachSample(set, (stream, time, value) => {
        const series = found.get(stream);
        if (!series || !contains(range, time) || time < (series.times.at(-1) ?? time)) return;
        series.times.push(time);
        series.values.push(value);
        count++;
      });
    }
    if (count > MAX_SAMPLES) full.abort();
  });
  if (full.signal.aborted) {
    throw new Error(
      `There are over ${MAX_SAMPLES.toLocaleString('en')} samples here. Zoom in, or choose a lap.`,
    );
  }
  return found;
}

/** Leaves out text, and counts a flag as 0 or 1. */
export function numeric(series: Series<Scalar> | undefined): Series {
  const { times = [], values = [] } = series ?? {};
  const isNumber = (_: unknown, index: number) => typeof values[index] !== 'string';
  return { times: times.filter(isNumber), values: values.filter(isNumber).map(Number) };
}

/** The median time between samples, or NaN with fewer than two instants. */
export function usualInterval(times: readonly number[]): number {
  const intervals = Float64Array.from(times, (time, index) => time - (times[index - 1] ?? time));
  const sorted = intervals.filter((interval) => interval > 0).sort();
  return sorted[sorted.length >> 1] ?? Number.NaN;
}

export function extentOf(values: readonly number[]): Range {
  return {
    start: values.reduce((least, value) => Math.min(least, value), Infinity),
    end: values.reduce((most, value) => Math.max(most, value), -Infinity),
  };
}
