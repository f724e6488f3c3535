import type { Vec3 } from '../data/geo';
import { fractionOf, type Range } from '../data/range';
import type { Run } from '../data/run';
import type { GeoPoint } from '../protocol/messages';
import { type Rgba, rampColor } from './color';
import { type Anchor, mapMatrix, placeBy } from './placement';

export interface Segment {
  path: [Vec3, Vec3];
  color: Rgba;
  time: number;
}

export interface Track {
  segments: Segment[];
  /** The values at the two ends of the colour ramp. */
  scale?: Range;
}

/** A line on the map, of a width in pixels. */
export interface MapLine {
  origin?: GeoPoint;
  path: Vec3[];
  color: string;
  width: number;
}

/** The way driven, coloured by a channel, or with none by the time. Where either is missing there is a gap. */
export function trackOf(run: Run, stream: string, anchor: Anchor): Track {
  const values = stream ? (run.values.get(stream) ?? []) : run.times;
  const known = values.filter((value) => value !== undefined);
  if (known.length === 0) return { segments: [] };
  const scale = { start: Math.min(...known), end: Math.max(...known) };
  const place = placeBy(mapMatrix(anchor, run.origin));
  const segments: Segment[] = [];
  run.times.forEach((time, index) => {
    const [from, to, value] = [run.positions[index - 1], run.positions[index], values[index]];
    if (!from || !to || value === undefined || (from[0] === to[0] && from[1] === to[1])) return;
    segments.push({
      path: [place(from), place(to)],
      color: rampColor(fractionOf(scale, value)),
      time,
    });
  });
  return { segments, scale: stream ? scale : undefined };
}
