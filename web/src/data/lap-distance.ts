import { metresFrom, type Vec3 } from './geo';
import { clamp, type Range, span } from './range';
import type { Run } from './run';
import { interpolate, lastAtOrBefore } from './sorted';
import { converter } from './units';

/** How far into a lap the vehicle was, in metres, at each time from its start to its end. */
export interface Progress {
  times: number[];
  distances: number[];
  /** Why the distances are in doubt. */
  warning?: string;
}

export interface SpeedChannel {
  stream: string;
  unit: string;
}

/** Metres along the reference lap within which the same place is looked for. */
const SEARCH = 150;
/** A line further than this from the reference is another road, such as the pit lane. */
const TRACK_WIDTH = 30;
/** Metres over which the correction is averaged, which evens out the noise of GPS. */
const SMOOTHING = 60;

/** Metres over which time lost is averaged. Fixes are stamped with their frames' times, which jitters. */
const DELTA_SMOOTHING = 8;

/** Metres a second that nothing on wheels averages over a lap. */
const IMPOSSIBLE_SPEED = 150;
/** Distances by position and by speed that differ by more than this factor cannot both be right. */
const DISAGREEMENT = 2;

/** A speed with no known unit is taken to be in km/h. */
const metresPerSecond = (unit: string) => converter(unit, 'm/s')?.(1) ?? 1 / 3.6;

const apart = (a: Vec3, b: Vec3) => Math.hypot(a[0] - b[0], a[1] - b[1]);

/** A position that is held between fixes counts once, at the time that it first appears. */
export function fixes(run: Run): { time: number; position: Vec3 }[] {
  const found: { time: number; position: Vec3 }[] = [];
  run.times.forEach((time, index) => {
    const [position, last] = [run.positions[index], found.at(-1)];
    if (position && (!last || apart(position, last.position) > 0)) found.push({ time, position });
  });
  return found;
}

function byPosition(run: Run): Progress {
  const path = fixes(run);
  let distance = 0;
  const distances = path.map(({ position }, index) => {
    distance += apart(position, path[index - 1]?.position ?? position);
    return distance;
  });
  return { times: path.map(({ time }) => time), distances };
}

function bySpeed(run: Run, speed: SpeedChannel): Progress {
  const [values, scale] = [run.values.get(speed.stream) ?? [], metresPerSecond(speed.unit)];
  let distance = 0;
  const distances = run.times.map((time, index) => {
    const mean = (Math.abs(values[index] ?? 0) + Math.abs(values[index - 1] ?? 0)) / 2;
    distance += mean * scale * (time - (run.times[index - 1] ?? time));
    return distance;
  });
  return { times: run.times, distances };
}

export const lengthOf = (progress: Progress): number => progress.distances.at(-1) ?? 0;

function cutTo(lap: Range, run: Run, whole: Progress): Progress {
  const times = [lap.start, ...run.times.filter((t) => t > lap.start && t < lap.end), lap.end];
  const at = (time: number) => interpolate(whole.times, whole.distances, time) || 0;
  const zero = at(lap.start);
  return { times, distances: times.map((time) => at(time) - zero) };
}

/**
 * Measures a lap by position, or by speed if there is none or it cannot be in metres. Returns
 * nothing if the vehicle never moved.
 */
export function progressOf(run: Run, lap: Range, speed?: SpeedChannel): Progress | undefined {
  const placed = cutTo(lap, run, byPosition(run));
  const driven = speed && cutTo(lap, run, bySpeed(run, speed));
  const [length, drivenLength] = [lengthOf(placed), driven ? lengthOf(driven) : 0];
  if (length === 0) return drivenLength > 0 ? driven : undefined;
  const hasUnit = speed !== undefined && converter(speed.unit, 'm/s') !== undefined;
  const ratio = hasUnit && drivenLength > 0 ? length / drivenLength : undefined;
  const isWrong = ratio
    ? Math.max(ratio, 1 / ratio) > DISAGREEMENT
    : length / span(lap) > IMPOSSIBLE_SPEED;
  // Latitude and longitude leave no doubt about their unit.
  if (!isWrong || run.origin?.latitude || run.origin?.longitude) return placed;
  const doubt = `X and Y give ${(length / 1000).toFixed(1)} km in ${span(lap).toFixed(0)} s, so they may not be metres`;
  const cure = 'Set position.scale in a profile.';
  if (!driven || drivenLength === 0) return { ...placed, warning: `${doubt}. ${cure}` };
  const taken = hasUnit ? '' : ', taken as km/h';
  return { ...driven, warning: `${doubt}. Distance is from the speed instead${taken}. ${cure}` };
}

/**
 * Restates a lap's distances as those of a reference lap, so that equal distances are the same
 * place. No two laps are equally long: the lap is stretched to fit, then matched by position.
 */
export function alignTo(reference: Progress, referenceRun: Run, lap: Progress, run: Run): Progress {
  const length = lengthOf(reference);
  const stretched = lap.distances.map((distance) => (distance * length) / lengthOf(lap));
  const line = fixes(referenceRun).filter(({ time }) => within(reference, time));
  const along = line.map(({ time }) => interpolate(reference.times, reference.distances, time));
  const shift = metresFrom(referenceRun.origin, run.origin);

  const matched = { at: [0], errors: [0] };
  for (const { time, position } of fixes(run).filter(({ time }) => within(lap, time))) {
    const guess = interpolate(lap.times, stretched, time);
    const point: Vec3 = [position[0] + shift[0], position[1] + shift[1], 0];
    const found = nearest(line, along, point, guess + (matched.errors.at(-1) ?? 0));
    if (found === undefined) continue;
    matched.at.push(guess);
    matched.errors.push(found - guess);
  }
  const errors = smoothed(matched.at, matched.errors, SMOOTHING);
  let furthest = 0;
  const distances = stretched.map((distance) => {
    // Both laps begin and end on the line, whatever the receiver says.
    const weight = clamp(Math.min(distance, length - distance) / SMOOTHING, 0, 1);
    const corrected = distance + weight * interpolate(matched.at, errors, distance);
    furthest = clamp(corrected, furthest, length);
    return furthest;
  });
  return { times: lap.times, distances };
}

const within = ({ times }: Progress, time: number) =>
  time >= (times[0] ?? 0) && time <= (times.at(-1) ?? 0);

/** The distance along a line of its closest point, looking only near a guess. */
function nearest(line: { position: Vec3 }[], along: number[], point: Vec3, guess: number) {
  let best: { gap: number; distance?: number } = { gap: TRACK_WIDTH };
  const last = lastAtOrBefore(along, guess + SEARCH);
  for (let index = Math.max(0, lastAtOrBefore(along, guess - SEARCH)); index <= last; index++) {
    const [a, b] = [line[index]?.position, line[index + 1]?.position];
    if (!a || !b) continue;
    const [dx, dy] = [b[0] - a[0], b[1] - a[1]];
    const part = clamp(
      ((point[0] - a[0]) * dx + (point[1] - a[1]) * dy) / (dx * dx + dy * dy),
      0,
      1,
    );
    const gap = apart(point, [a[0] + part * dx, a[1] + part * dy, 0]);
    const [from = 0, to = 0] = [along[index], along[index + 1]];
    if (gap < best.gap) best = { gap, distance: from + part * (to - from) };
  }
  return best.distance;
}

function smoothed(at: number[], values: number[], reach: number): number[] {
  const sums = [0];
  for (const value of values) sums.push((sums.at(-1) ?? 0) + value);
  return at.map((x) => {
    const [from, to] = [lastAtOrBefore(at, x - reach) + 1, lastAtOrBefore(at, x + reach) + 1];
    return ((sums[to] ?? 0) - (sums[from] ?? 0)) / (to - from);
  });
}

/** Seconds that the lap is behind the reference, at each of the reference's distances. */
export function timeLost(reference: Progress, lap: Progress): number[] {
  const behind = (time = 0, referenceTime = 0) =>
    time - (lap.times[0] ?? 0) - (referenceTime - (reference.times[0] ?? 0));
  const lost = reference.distances.map((distance, index) =>
    behind(interpolate(lap.distances, lap.times, distance), reference.times[index]),
  );
  const atFinish = behind(lap.times.at(-1), reference.times.at(-1));
  return [0, ...smoothed(reference.distances, lost, DELTA_SMOOTHING).slice(1, -1), atFinish];
}
