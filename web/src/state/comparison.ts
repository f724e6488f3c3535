import { type Catalog, type Channel, formulaName } from '../data/catalog';
import { speedChannel } from '../data/default-channels';
import { alignTo, lengthOf, type Progress, progressOf, timeLost } from '../data/lap-distance';
import { type Lap, lapRange, rankedLaps } from '../data/laps';
import type { Points } from '../data/points';
import { type Range, span } from '../data/range';
import { fetchRun, type Run } from '../data/run';
import { interpolate } from '../data/sorted';
import { converter, isSameUnit } from '../data/units';
import type { LogClient } from '../protocol/log-client';
import type { LapChoice } from './route';

/** A log that laps are taken from. */
export interface ComparedLog {
  client: LogClient;
  catalog: Catalog;
  laps: readonly Lap[];
  bounds: Range;
}

/** One of the laps, and where to get it. With no lap, it is the whole log. */
export interface Side {
  log: ComparedLog;
  lap?: Lap;
  name: string;
  /** Its place among the choices, which gives its colour. */
  place: number;
}

export interface OverlaidLap {
  name: string;
  place: number;
  run: Run;
  range: Range;
  /** Metres, before it was stretched to fit. */
  length: number;
  /** Seconds behind the reference, by distance. */
  delta: Points;
}

export interface Overlay {
  /** Of the reference lap. */
  progress: Progress;
  /** The reference comes first. */
  laps: OverlaidLap[];
  /** Each has a line for each lap, in the reference's unit if that could be converted to. */
  channels: { channel: Channel; lines: { points: Points; unit: string }[] }[];
  warnings: string[];
}

const POINTS_PER_LAP = 5000;
/** Seconds fetched on each side of a lap, to place its ends between two fixes. */
const MARGIN = 2;
/** Laps of one circuit differ in length by less than this share. */
const LENGTH_TOLERANCE = 0.1;

/**
 * Finds the lap for each choice: the one of that number, else the quickest whole one not yet
 * taken. A log's first choice makes do with its longest lap; a later one then stays empty.
 */
export function chooseSides(
  choices: LapChoice[],
  logOf: (name?: string) => ComparedLog | undefined,
): (Side | undefined)[] {
  const sides: (Side | undefined)[] = [];
  choices.forEach((choice, place) => {
    const log = logOf(choice.log);
    const taken = sides.filter((side) => side && side.log === log).map((side) => side?.lap);
    const lap = log && chooseLap(log, choice.lap, taken);
    const name = [lap && `Lap ${lap.number}`, choice.log].filter(Boolean).join(' of ');
    const isEmpty = !log || (!lap && taken.length > 0);
    sides.push(isEmpty ? undefined : { log, lap, place, name: name || 'This log' });
  });
  return sides;
}

function chooseLap(log: ComparedLog, number: number | undefined, taken: (Lap | undefined)[]) {
  const { laps, bounds } = log;
  const length = (lap: Lap) => span(lapRange(lap, bounds));
  const longest = taken.length > 0 ? [] : laps.toSorted((a, b) => length(b) - length(a));
  const numbered = laps.filter((lap) => lap.number === number);
  return [...numbered, ...rankedLaps(laps, bounds), ...longest].find((lap) => !taken.includes(lap));
}

/** Two logs of one car may file a channel under different applications. */
function counterpart({ channels }: Catalog, { stream, label }: Channel): Channel | undefined {
  const named = (other: Channel) => other.label.toLowerCase() === label.toLowerCase();
  if (formulaName(stream) !== undefined) return channels.get(stream);
  return channels.get(stream) ?? [...channels.values()].find(named);
}

async function measure(side: Side, wanted: Channel[], signal: AbortSignal) {
  const { client, catalog, bounds } = side.log;
  const range = side.lap ? lapRange(side.lap, bounds) : bounds;
  const speed = speedChannel([...catalog.channels.values()]);
  const channels = wanted.map((channel) => counterpart(catalog, channel));
  const run = await fetchRun(client, {
    range: { start: range.start - MARGIN, end: range.end + MARGIN },
    streams: [...new Set([...channels, speed].flatMap((channel) => channel?.stream ?? []))],
    points: POINTS_PER_LAP,
    signal,
  });
  const progress = progressOf(run, range, speed);
  if (!progress)
    throw new Error('Comparing by distance needs a position or a speed, and a vehicle that moves.');
  return { name: side.name, place: side.place, run, range, channels, progress };
}

function byDistance(run: Run, progress: Progress, own: Channel | undefined, wanted: Channel) {
  const { times, distances } = progress;
  const values = run.values.get(own?.stream ?? '') ?? [];
  const unit = own?.unit ?? wanted.unit;
  const convert = isSameUnit(unit, wanted.unit) ? Number : converter(unit, wanted.unit);
  const points: Points = { xs: [], ys: [] };
  run.times.forEach((time, index) => {
    if (time < (times[0] ?? 0) || time > (times.at(-1) ?? 0)) return;
    const value = values[index];
    points.xs.push(interpolate(times, distances, time));
    points.ys.push(value === undefined ? null : (convert ?? Number)(value));
  });
  return { points, unit: convert ? wanted.unit : unit };
}

/** The first side is the reference. */
export async function compare(
  sides: Side[],
  channels: Channel[],
  signal: AbortSignal,
): Promise<Overlay | undefined> {
  const measured = await Promise.all(sides.map((side) => measure(side, channels, signal)));
  const [reference] = measured;
  if (!reference) return undefined;
  const { progress } = reference;
  const laps = measured.map((lap) => {
    const aligned =
      lap === reference ? progress : alignTo(progress, reference.run, lap.progress, lap.run);
    const delta = { xs: progress.distances, ys: timeLost(progress, aligned) };
    return { ...lap, aligned, delta, length: lengthOf(lap.progress) };
  });
  const lengths = laps.map(({ length }) => `${length.toFixed(0)} m`);
  const differ = laps.some(
    ({ length }) => Math.abs(length / lengthOf(progress) - 1) >= LENGTH_TOLERANCE,
  );
  return {
    progress,
    laps,
    channels: channels.map((channel, index) => ({
      channel,
      lines: laps.map((lap) => byDistance(lap.run, lap.aligned, lap.channels[index], channel)),
    })),
    warnings: [
      ...laps.flatMap(({ name, progress }) =>
        progress.warning ? `${name}: ${progress.warning}` : [],
      ),
      ...(differ
        ? [
            `These laps are ${new Intl.ListFormat('en-GB').format(lengths)} long, so they may not line up.`,
          ]
        : []),
    ],
  };
}
