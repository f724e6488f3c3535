import type { Catalog, Channel } from '../data/catalog';
import { speedChannel } from '../data/default-channels';
import { alignTo, lengthOf, type Progress, progressOf, timeLost } from '../data/lap-distance';
import { type Lap, lapRange, rankedLaps } from '../data/laps';
import type { Points } from '../data/points';
import type { Range } from '../data/range';
import { fetchRun, type Run } from '../data/run';
import { interpolate } from '../data/sorted';
import type { LogClient } from '../protocol/log-client';

/** One of the two laps, and where to get it. */
export interface Side {
  client: LogClient;
  catalog: Catalog;
  range: Range;
}

export interface Overlay {
  /** Of the reference lap. */
  progress: Progress;
  length: number;
  /** The other lap's length before it was stretched to fit. */
  otherLength: number;
  /** Seconds that the other lap is behind, by distance. */
  delta: Points;
  channels: { channel: Channel; reference: Points; other: Points }[];
}

const POINTS_PER_LAP = 5000;
/** Seconds fetched on each side of a lap, to place its ends between two fixes. */
const MARGIN = 2;

/** The lap of that number, else the quickest but for `taken`. */
export function chooseLap(laps: readonly Lap[], number?: number, taken?: Lap): Lap | undefined {
  const others = [...rankedLaps(laps), ...laps].filter((lap) => lap !== taken);
  return laps.find((lap) => lap.number === number) ?? others[0] ?? taken;
}

export const rangeOf = (lap: Lap | undefined, bounds: Range): Range =>
  lap ? lapRange(lap, bounds) : bounds;

/** Two logs of one car may file a channel under different applications. */
function counterpart(catalog: Catalog, { stream, label }: Channel): string | undefined {
  if (catalog.channels.has(stream)) return stream;
  const named = (other: Channel) => other.label.toLowerCase() === label.toLowerCase();
  return [...catalog.channels.values()].find(named)?.stream;
}

async function measure({ client, catalog, range }: Side, channels: Channel[], signal: AbortSignal) {
  const speed = speedChannel([...catalog.channels.values()]);
  const streams = channels.map((channel) => counterpart(catalog, channel));
  const run = await fetchRun(client, {
    range: { start: range.start - MARGIN, end: range.end + MARGIN },
    streams: [...new Set([...streams, speed?.stream])].filter((stream) => stream !== undefined),
    points: POINTS_PER_LAP,
    signal,
  });
  const progress = progressOf(run, range, speed);
  if (!progress)
    throw new Error('Comparing by distance needs a position or a speed, and a vehicle that moves.');
  return { run, streams, progress };
}

function byDistance(run: Run, stream: string | undefined, { times, distances }: Progress): Points {
  const values = run.values.get(stream ?? '') ?? [];
  const points: Points = { xs: [], ys: [] };
  run.times.forEach((time, index) => {
    if (time < (times[0] ?? 0) || time > (times.at(-1) ?? 0)) return;
    points.xs.push(interpolate(times, distances, time));
    points.ys.push(values[index] ?? null);
  });
  return points;
}

export async function compare(
  reference: Side,
  other: Side,
  channels: Channel[],
  signal: AbortSignal,
): Promise<Overlay> {
  const [a, b] = await Promise.all([
    measure(reference, channels, signal),
    measure(other, channels, signal),
  ]);
  const aligned = alignTo(a.progress, a.run, b.progress, b.run);
  return {
    progress: a.progress,
    length: lengthOf(a.progress),
    otherLength: lengthOf(b.progress),
    delta: { xs: a.progress.distances, ys: timeLost(a.progress, aligned) },
    channels: channels.map((channel, index) => ({
      channel,
      reference: byDistance(a.run, a.streams[index], a.progress),
      other: byDistance(b.run, b.streams[index], aligned),
    })),
  };
}
