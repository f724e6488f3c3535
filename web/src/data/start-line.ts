import type { LogClient } from '../protocol/log-client';
import type { GeoPoint } from '../protocol/messages';
import { metresFrom, type Vec3 } from './geo';
import { fixes } from './lap-distance';
import type { Lap } from './laps';
import { type Range, span } from './range';
import { fetchRun, type Run } from './run';

/** A line across the track, which counts when it is crossed in one direction. */
export interface StartLine {
  origin?: GeoPoint;
  position: Vec3;
  /** A metre in the direction of travel, east and north. */
  forward: [number, number];
}

/** Metres that the line reaches to each side. */
const REACH = 20;
/** Seconds around a place that are read closely. */
const NEAR = 2.5;
/** Seconds between the points of a first look at a whole log. */
const COARSE = 0.2;
const MOST_POINTS = 100_000;

const around = (client: LogClient, time: number) =>
  fetchRun(client, { range: { start: time - NEAR, end: time + NEAR }, streams: [], points: 1000 });

/** The line across the vehicle's way at a time. */
export async function startLineAt(client: LogClient, time: number): Promise<StartLine> {
  const run = await around(client, time);
  const path = fixes(run);
  const at = (wanted: number) => (path.findLast((fix) => fix.time <= wanted) ?? path[0])?.position;
  const [before, position, after] = [at(time - 1), at(time), at(time + 1)];
  const [east, north] = before && after ? [after[0] - before[0], after[1] - before[1]] : [0, 0];
  const length = Math.hypot(east, north);
  if (!position || length < 1) throw new Error('Put the start line where the vehicle is moving.');
  return { origin: run.origin, position, forward: [east / length, north / length] };
}

export function endsOf({ position: [x, y, z], forward: [east, north] }: StartLine): Vec3[] {
  return [-REACH, REACH].map((left) => [x - left * north, y + left * east, z]);
}

/** When a run crossed the line. Standing on it, with a position that wanders, counts once. */
export function crossingsOf(run: Run, { origin, position, forward }: StartLine): number[] {
  const shift = metresFrom(origin, run.origin);
  const path = fixes(run).map((fix) => {
    const east = fix.position[0] + shift[0] - position[0];
    const north = fix.position[1] + shift[1] - position[1];
    const [ahead, left] = [
      east * forward[0] + north * forward[1],
      north * forward[0] - east * forward[1],
    ];
    return { time: fix.time, ahead, left };
  });
  const times: number[] = [];
  let hasLeft = true;
  path.forEach((to, index) => {
    const from = path[index - 1] ?? to;
    hasLeft ||= Math.hypot(from.ahead, from.left) > REACH;
    if (!hasLeft || from.ahead >= 0 || to.ahead < 0) return;
    const part = from.ahead / (from.ahead - to.ahead);
    if (Math.abs(from.left + part * (to.left - from.left)) > REACH) return;
    times.push(from.time + part * (to.time - from.time));
    hasLeft = false;
  });
  return times;
}

/** Finds the crossings in a range roughly, then times each closely. */
export async function findCrossings(client: LogClient, line: StartLine, range: Range) {
  const points = Math.min(MOST_POINTS, Math.ceil(span(range) / COARSE) + 1);
  const times: number[] = [];
  for (const rough of crossingsOf(await fetchRun(client, { range, streams: [], points }), line)) {
    times.push(crossingsOf(await around(client, rough), line)[0] ?? rough);
  }
  return times;
}

/** With no `end`, the last lap is still being driven. */
export function lapsBetween(crossings: readonly number[], start: number, end?: number): Lap[] {
  if (crossings.length === 0) return [];
  return [start, ...crossings].map((from, number) => ({
    number,
    start: from,
    end: crossings[number] ?? end,
    type: number === 0 ? 'outLap' : number === crossings.length && end !== undefined ? 'inLap' : '',
  }));
}
